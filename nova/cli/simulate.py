"""`nova simulate`: a saved model on new inputs."""

from functools import partial
from itertools import islice

import click

from nova.cli.data_options import data_options
from nova.cli.options import TopicCommand
from nova.cli.output import json_option, plot_option, print_json, progress, say_written, warn
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import check_outputs, independent_outputs, is_standard_output
from nova.plots import check_plot, save_plot
from nova.text import counted, printable


@click.command("simulate", cls=TopicCommand)
@click.argument("model")
@click.argument("data", nargs=-1, required=True)
@click.option("-o", "--csv", metavar="FILE", help="Write the inputs and the simulation as CSV.")
@plot_option
@json_option
@click.option(
    "--inputs",
    "--regressors",
    "inputs",
    metavar="COLS",
    help="The inputs' columns, in the model's order, if DATA has other names for them.",
)
@click.option(
    "--output",
    "--outputs",
    "--states",
    "outputs",
    metavar="COLS",
    help="The same for the outputs; or none, to start at rest and score nothing.",
)
@data_options
def command(
    model: str,
    data: tuple[str, ...],
    csv: str | None,
    plot: str | None,
    as_json: bool,
    inputs: str | None,
    outputs: str | None,
    data_options: DataOptions,
) -> None:
    """Run a saved model on the inputs of a data file.

    MODEL comes from --save or --json of identify or fit. The columns of DATA are found by name. If
    it has the outputs too, the simulation starts from the state that fits them best, and is
    scored. Otherwise it starts at rest with the first inputs, or if it is an equation of your own,
    from the state that was fitted.

    \b
    Example:
      nova simulate kiln.json examples/kiln.csv --plot kiln.png -o simulated.csv
    """
    if plot is not None:
        check_plot(plot)
    check_outputs([csv, plot], [model, *data])
    if model == "-" and "-" in data:
        raise InputError("the model and the data cannot both come from standard input")

    from estimators.linear import LinearModel
    from nova.data.formats.writing import csv_writer
    from nova.models.simulation import load_model, simulate_files

    loaded = load_model(model)
    if loaded.origin.get("verdict") == "unusable":
        warn("this model was judged unusable when it was saved")
    if isinstance(loaded, LinearModel):
        simulation = simulate_files(
            loaded, data, data_options, inputs=inputs, outputs=outputs, progress=progress
        )
    else:
        from nova.equation.simulation import simulate_equation

        simulation = simulate_equation(loaded, data, data_options, inputs, outputs)
    with independent_outputs() as attempt:
        with attempt():
            if as_json:
                print_json(simulation.entries())
            else:
                click.echo(printable(simulation.text()), err=bool(csv and is_standard_output(csv)))
        for finding in simulation.findings:
            warn(finding)
        if csv is not None:
            with attempt():
                header, rows = simulation.table()
                with csv_writer(csv, header) as write_rows:
                    while batch := list(islice(rows, 10_000)):
                        write_rows(batch)
                if not as_json:
                    say_written(csv, counted(len(simulation.times), "row"))
        if plot is not None:
            from nova.models.figure import draw_simulation

            save_plot(plot, partial(draw_simulation, simulation), warn)
