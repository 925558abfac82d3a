import signal


def start() -> None:
    """Until the commands can catch Ctrl-C, it ends the process as it would any other."""
    handler = signal.getsignal(signal.SIGINT)
    if callable(handler):  # a shell has it ignored in a background job
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from nova.cli.main import main

    signal.signal(signal.SIGINT, handler)
    main()


if __name__ == "__main__":  # worker processes import this module too
    start()
