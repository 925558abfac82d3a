"""What is done with a model, whichever command made it: judged, shown, loaded and simulated."""
