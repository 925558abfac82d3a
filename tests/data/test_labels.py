"""Rows that are no samples, and numbers that are no values."""

import numpy as np
import pytest

from nova.data.layout import source
from nova.errors import InputError

VALUES = np.random.default_rng(1).uniform(1, 3, (30, 2)).round(3).tolist()


def table(header, form, values=VALUES):
    return [header] + [form.format(k=k, u=u, y=y) for k, (u, y) in enumerate(values)]


@pytest.mark.parametrize("at", [1, 12, 31])
@pytest.mark.parametrize(
    ("header", "form", "label"),
    [
        ("t,u,y", "{k},{u},{y}", "Mittelwert,2,2"),
        ("t,u,y", "{k},{u},{y}", "95% CI,2,2"),
        ("u,y,t", "{u},{y},{k}", "2,2,平均"),
        ("t,u,y,note", "{k},{u},{y},", ",2,2,Max"),
        ("run,t,u,y", "7,{k},{u},{y}", "Σ,435,60,60"),
        ("when,u,y", "10:00:{k:02},{u},{y}", "Среднее,2,2"),
        ("when,u,y", "10:00:{k:02},{u},{y}", "95% CI,2,2"),
        ("when,u,y", "Mar 1 2024 10:00:{k:02},{u},{y}", "Run 2,2,2"),
        ("day,clock,u,y", "2024-03-01,10:00:{k:02},{u},{y}", "Max,10:00:29,3,3"),
        ("z,u,y", "{y},{u},{y}", "Max,3,3"),
    ],
)
def test_a_labelled_row_is_never_a_sample(load, header, form, label, at):
    lines = table(header, form)
    lines.insert(at, label)
    for in_time in True, False:
        found = load("\n".join(lines) + "\n", in_time=in_time)
        assert found.values == VALUES
        assert len(found.notes) == 1 and f"line {at + 1}:" in found.notes[0]
    assert load("\n".join(lines)).breaks == ([11] if (at, header[0]) == (12, "z") else [])


@pytest.mark.parametrize("at", [1, 12, 30])
def test_text_in_an_unused_column_does_no_harm_where_the_time_runs_on(load, at):
    lines = table("t,u,y,z", "{k},{u},{y},4")
    lines[at] = lines[at][:-1] + "OVER"
    found = load("\n".join(lines))
    assert (found.values, found.breaks, found.notes) == (VALUES, [], [])


def test_without_a_time_such_a_row_is_a_sample_only_among_the_others(load):
    lines = [*table("u,y,z", "{u},{y},4"), "3,3,Max"]
    lines[5] = lines[5][:-1] + "OVER"
    found = load("\n".join(lines))
    assert (found.values, len(found.notes)) == (VALUES, 2)
    assert len(load("\n".join(lines), labels="keep").values) == 31
    assert len(load("\n".join(lines), labels="skip").values) == 29


def test_means_under_named_rows_are_known_by_their_values(load):
    lines = table("name,u,y", "sample {k},{u},{y}")
    assert load("\n".join(lines)).values == VALUES
    means = "Moyenne,{:.3f},{:.3f}".format(*np.mean(VALUES, axis=0))
    with pytest.raises(InputError, match=r"line 32.*--last-line 31"):
        load("\n".join([*lines, "Max,3,3", means]))


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_repeated_heading_begins_an_experiment(load, mark):
    def segment(rate):
        return [f"Rate: {rate}", *table(f"{mark}u,y\n{mark}V,V", "{u},{y}")]

    found = load("\n".join(segment(10) + segment(20)))
    assert (found.values, found.breaks) == (VALUES * 2, [30])


@pytest.mark.parametrize("code", [-9999, -999.9, 999, -99, 32767, -127, 9.91e37, -999.25, 3276.7])
def test_a_sentinel_is_named_however_late_it_comes(load, monkeypatch, code):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4000)
    values = [row.copy() for row in VALUES * 40]
    values[1150][1] = values[1160][1] = code
    content = "\n".join(table("t,u,y", "{k},{u},{y}", values))
    with pytest.raises(InputError, match=r"line 1152, column 'y': .* far outside"):
        load(content, in_time=False)
    assert load(content, missing="break").breaks == [1150, 1159]


@pytest.mark.parametrize(
    "column",
    [
        [0] * 20 + [9999] + [0] * 9,
        [0, 1] * 5 + [999] * 20,
        [1010, 1011] * 14 + [999, 1010],
        [1, 2] * 14 + [537.25, 1],
        [1, 10, 100, 999],
    ],
    ids=["pulse", "step", "pressure", "spike", "decades"],
)
def test_real_steps_and_spikes_are_no_sentinels(load, column):
    found = load("u\n" + "\n".join(map(str, column)), columns="u")
    assert (found.values, found.notes) == ([[value] for value in column], [])


def test_another_far_number_is_pointed_out_and_can_be_named(load):
    content = "\n".join(table("u,y", "{u},{y}", [*VALUES, [-200, 1], *VALUES]))
    assert "line 32, column 'u': -200 is far outside" in load(content).notes[0]
    assert load(content, sentinel="none").notes == []
    assert load(content, sentinel=-200, missing="break").values == VALUES * 2
    with pytest.raises(InputError, match=r"line 32.*stands for a missing value"):
        load(content, sentinel="-200")


@pytest.mark.parametrize(("last", "cut"), [("2.", 1), ("2.1", 1), ("2.1250", 0), ("2.1\n", 0)])
def test_a_last_number_that_may_be_cut_short(load, last, cut):
    found = load("\n".join(table("u,y", "{u},{y:.4f}")) + f"\n1,{last}")
    assert [("line 32" in note and "cut short" in note) for note in found.notes] == [True] * cut


def test_a_label_in_a_spreadsheet_s_margin(load):
    found = load("\n".join([*table(",u,y", ",{u},{y}"), "Maximum,3,3"]))
    assert found.values == VALUES
    assert "line 32" in found.notes[0]


@pytest.mark.parametrize("form", ["S{k:03},{u},{y}", "RUN,{u},{y}"])
@pytest.mark.parametrize("repeats", [1, 3])
def test_extremes_at_either_end_of_named_rows(load, form, repeats):
    header, *rows = table("name,u,y", form, VALUES * repeats)
    extremes = [
        "{},{},{}".format(each.__name__, *each(VALUES, axis=0)) for each in (np.max, np.min)
    ]
    last = len(rows) + 1
    with pytest.raises(InputError, match=f"line {last + 1}: .*--last-line {last} "):
        load("\n".join([header, *rows, *extremes]))
    content = "\n".join([header, *extremes, *rows])
    with pytest.raises(InputError, match=r"line 3: .*--skip 3 and give the columns by number"):
        load(content)
    assert load(content, columns="2,3", skip=3).values == VALUES * repeats


def test_a_settled_response_does_not_end_in_its_maximum_s_row(load):
    values = [[min(k, 1), round(1 - 0.7**k, 2)] for k in range(30)]
    lines = table("state,u,y", "RUN,{u},{y}", values)
    lines[1], lines[-1] = lines[1].replace("RUN", "START"), lines[-1].replace("RUN", "STOP")
    assert load("\n".join(lines)).values == values


def test_a_logger_s_events_are_no_missing_values(load):
    lines = table("t,u,y,event", "{k},{u},{y},")
    found = load("\n".join([*lines[:9], "7.4,,,Door", *lines[9:], "29.2,,,Stopped"]))
    assert (found.values, found.breaks) == (VALUES, [])
    assert "line 10: '7.4,,,Door' is no sample" in found.notes[0]
    assert load("\n".join([*lines[:9], "8,,,Fault", *lines[10:]])).breaks == [8]
    with pytest.raises(InputError, match="line 10, column 'u': the value is missing"):
        load("\n".join([*lines[:9], "8,,,", *lines[10:]]))


@pytest.mark.parametrize("remark", [",valve opened", " # valve 2, opened"])
def test_a_remark_after_a_row(load, remark):
    lines = table("t,u,y", "{k},{u},{y}")
    for at in 1, 12, 30:
        lines[at] += remark
    found = load("\n".join(lines))
    assert (found.values, found.breaks, found.notes) == (VALUES, [], [])


def test_a_last_column_of_words_that_is_pushed_aside_is_no_remark(load):
    with pytest.raises(InputError, match=r"line 32.*4 cells"):
        load("\n".join([*table("u,y,state", "{u},{y},OK"), "1,234.5,2,OK"]))


def test_a_table_of_unlike_names_is_not_refused_by_chance(load):
    rng = np.random.default_rng(0)
    for count in [*range(6, 26)] * 2:
        values = np.sort(rng.integers(1, 12, (count, 2)), axis=0).tolist()
        lines = [f"{chr(65 + k)},{u},{y}" for k, (u, y) in enumerate(values)]
        assert load("\n".join(["name,u,y", *lines]), in_time=False).values == values


@pytest.mark.parametrize("summary", [np.max, np.mean, np.sum])
def test_but_its_summary_is_found(load, summary):
    lines = [f"{chr(65 + k)},{u},{y}" for k, (u, y) in enumerate(VALUES[:20])]
    last = "Z,{:.3f},{:.3f}".format(*summary(VALUES[:20], axis=0))
    with pytest.raises(InputError, match="--last-line 21"):
        load("\n".join(["name,u,y", *lines, last]))


@pytest.mark.parametrize("last", ["30", "30,1.5", "30,1.5,", "30,1.5,-", "30,1.5,2e-", "Res"])
@pytest.mark.parametrize("mark", [",", " "])
def test_a_last_line_that_is_cut_is_left_out(load, last, mark):
    found = load("\n".join([*table("t,u,y", "{k},{u},{y}"), last]).replace(",", mark))
    assert found.values == VALUES
    assert len(found.notes) == 1 and "line 32: left out" in found.notes[0]


@pytest.mark.parametrize("count", [3, 5_000, 300_000])
def test_leading_nul_bytes_are_left_out(load, count):
    found = load(
        "\0" * count + "\n".join(table("", "Fan speed: {u}, y: {y}")[1:]), columns="Fan speed,y"
    )
    assert found.values == VALUES
    assert "line 1: left out the NUL bytes" in found.notes[0]


@pytest.mark.parametrize("form", ["{u},{y},{note}", "{note},{u},{y}"])
def test_a_quoted_cell_past_its_limit_is_refused(load, form):
    def content(lines):
        notes = ["ok"] * 7 + ['"' + "\n".join(["some words"] * lines) + '"'] + ["ok"] * 22
        rows = zip([("u", "y"), *VALUES], ["note", *notes], strict=True)
        return "".join(form.format(u=u, y=y, note=note) + "\n" for (u, y), note in rows)

    assert load(content(100)).values == VALUES
    for lines in 101, 400:
        with pytest.raises(InputError, match="line 9: a quoted cell may have 100 lines"):
            load(content(lines))


@pytest.mark.parametrize(
    "far", [{70: 81234.56}, {70: -7654.3}, {k: 2**32 / 100 - k % 7 for k in range(70, 120, 2)}]
)
def test_a_far_value_is_named_whatever_its_digits(load, far):
    values = [[u, far.get(k, y)] for k, (u, y) in enumerate(VALUES * 4)]
    found = load("\n".join(table("u,y", "{u},{y}", values)))
    assert found.values == values
    assert f"line 72, column 'y': {far[70]} is far outside" in found.notes[0]


def test_a_noisy_level_that_is_held_is_not_far(load):
    values = [[u / 1000 + 123.4 * (k > 90), y] for k, (u, y) in enumerate(VALUES * 4)]
    assert load("\n".join(table("u,y", "{u},{y}", values))).notes == []


def test_a_number_that_is_also_another_column_s_name(load):
    content = "\n".join(table("x,1,2\ns,V,V", "{k},{u},{y}"))
    found = load(content, columns="1,2")
    assert found.values == [[k, u] for k, (u, _) in enumerate(VALUES)]
    assert "column 2 is named 1" in found.notes[0] and "'1'" in found.notes[0]
    found = load(content, content.replace("x,1,2", "x,2,1"), columns="'1','2'")
    assert (found.values, found.notes) == (VALUES + [row[::-1] for row in VALUES], [])
