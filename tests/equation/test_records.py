"""The public records, with the results of an independent prototype."""

from pytest import approx


def test_silverbox(run, shared):
    text = "y'' + a*y' + k*y + k3*y^3 + c = b*u"
    found = run("fit", shared / "data/silverbox.csv", "--equation", text, "--last-line", "3000")
    assert found["parameters"] == approx([41.9, 1.843e5, 7.28e5, 996, 1.861e5], 0.01)


def test_lynx_and_hare(run, shared):
    text = "Hare' = a*Hare - b*Hare*Lynx; Lynx' = -c*Lynx + d*Hare*Lynx"
    words, known = (
        ("fit", shared / "data/lynx-hare.csv", "--equation", text),
        [0.481, 0.0248, 0.926, 0.0275],
    )
    assert run(*words, "--weights", "1,1")["parameters"] == approx(known, 2e-3)
    assert run(*words)["parameters"] == approx(known, 0.01)
