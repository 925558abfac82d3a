"""From a request and files to a plan, and to a diagnosed result. The commands do no more.

>>> request = IdentifyRequest(states="temp", inputs="power", constant=True, engine="exact")
>>> identify_files(["examples/kiln.csv"], request, DataOptions()).result.a.shape
(3, 1)
"""

from collections.abc import Callable, Iterator, Sequence

from estimators.findings import Finding
from nova.data.options import DataOptions
from nova.data.record import Progress, Record, no_progress
from nova.data.table import Table, open_table
from nova.tapp.diagnosis import Diagnosis, diagnose, explaining_the_start
from nova.tapp.engines import NovaEngine
from nova.tapp.identification import Identification, assess, identify
from nova.tapp.plan import Plan, RunRequest
from nova.tapp.planning import make_plan
from nova.tapp.prior import Prior, check_period, read_prior, zero_prior
from nova.tapp.request import IdentifyRequest
from nova.tapp.samples import Samples, choose_columns, load_checked
from nova.tapp.stage import Stage

Warn = Callable[[Finding], None]


def identify_files(
    files: Sequence[str],
    request: IdentifyRequest,
    options: DataOptions,
    progress: Progress = no_progress,
) -> Diagnosis:
    """What is found in the files and in a prior goes to `options.warn`, as they are read."""
    plan = plan_files(files, request, options, progress)
    with explaining_the_start(plan), progress("Estimating", plan.samples.stages) as advance:
        result = identify(plan, request.engine, package=request.package, advance=advance)
    return diagnose(result)


def plan_files(
    files: Sequence[str],
    request: IdentifyRequest,
    options: DataOptions,
    progress: Progress = no_progress,
) -> Plan:
    """Check the request, then read and check the data."""
    request.check(files)
    with open_table(files, options, request.wanted) as table:
        record = empty_record(request, table, progress)
        load_checked(record, nova_range=not request.float64)
    samples = Samples(record, constant=request.constant)
    return make_plan(samples, run_request(request, samples, options.warn))


def stages_on_the_nova(
    plan: Plan, package: str | None, conclude: Callable[[Identification], None]
) -> Iterator[Stage]:
    """Each as it ends. After the last, `conclude` gets the result."""
    engine = NovaEngine(plan.settings, plan.plain_count, package=package)
    yield from engine.stages(plan.pieces())
    with explaining_the_start(plan):
        result = assess(plan, "nova", engine.estimate())
    conclude(result)


def empty_record(
    request: IdentifyRequest, table: Table, progress: Progress = no_progress
) -> Record:
    assert request.states is not None
    return choose_columns(
        table,
        request.states,
        request.inputs,
        variances=request.variance_column,
        constant=request.constant,
        progress=progress,
    )


def run_request(
    request: IdentifyRequest, samples: Samples, warn: Warn, prior: Prior | None = None
) -> RunRequest:
    """With its prior, which needs the columns. Give one that has been read: a pipe has it once."""
    p0, variance = request.prior_variances, request.variance
    if prior is None and request.prior is not None:
        prior = read_prior(request.prior, samples, p0=p0, variance=variance, warn=warn)
    elif prior is None and p0 is not None:
        prior = zero_prior(p0, samples)
    if prior:
        check_period(prior, samples, warn)
        variance = variance or prior.variance
    algorithm, forgetting = request.chosen_algorithm, request.forgetting or 1.0
    return RunRequest(prior, request.threshold, variance, request.float64, algorithm, forgetting)
