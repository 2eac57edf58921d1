"""The Matrix lab page: one matrix, several algorithms, side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from ssvd.errors import InputError
from ssvd.export.tables import factors_npz
from ssvd.readers.matrices import LABELS, Labelled, load_matrix, matrix_names, numbered
from ssvd.readers.source import Source
from ssvd.settings import OPTIONS
from ssvd.solvers import compare
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.solvers.common import block
from ssvd.solvers.examples import worst_cases
from ssvd.ui.jobs import Job
from ssvd.ui.messages import plain
from ssvd.ui.session import Session
from ssvd.ui.sources import Data, store_upload
from ssvd.ui.widgets import figures, progress
from ssvd.ui.widgets.controls import action, control, download, table, uploader

_SOURCES = ("Current frame", "Upload", "Worst-case example")
_EXAMPLES = {example.title: example for example in worst_cases()}
_USUAL = ["row-column", "spectral", "greedy", "local-search"]
_DRAWN_SIDE = 400


def _option(
    session: Session,
    widget: Callable[..., Any],
    label: str,
    name: str,
    default: Any,
    *args: Any,
    **options: Any,
) -> Any:
    stored = session.get(f"lab.{name}")
    return control(
        widget, label, f"lab.{name}", *args, value=default if stored is None else stored, **options
    )


def _start_afresh(session: Session, **changes: Any) -> None:
    """Another matrix has its own usual sizes."""
    reset = dict.fromkeys(("s1", "s2", "k", "pca")) | changes
    session.set(**{f"lab.{name}": value for name, value in reset.items()})


def render(session: Session) -> None:
    """Draw the page."""
    chosen = _matrix(session)
    if chosen is None:
        return
    identity, matrix, usual = chosen
    with st.sidebar:
        problem = _problem(session, matrix.values.shape, usual)
    names = _option(
        session,
        st.pills,
        "Algorithms",
        "algorithms",
        _USUAL,
        tuple(ALGORITHMS),
        selection_mode="multi",
        format_func=lambda name: ALGORITHMS[name].title,
        help="\n".join(f"- **{a.title}.** {a.summary}" for a in ALGORITHMS.values()),
    )
    names = [name for name in ALGORITHMS if name in names]
    key = (identity, problem, tuple(names))

    def start() -> None:
        runs: list[compare.Run] = []
        st.session_state["lab-runs"] = runs

        def work(job: Job) -> bool:
            job.steps_in_all, job.steps_done = len(names), len(runs)
            for name in names[len(runs) :]:
                runs.append(compare.run(matrix.values, problem, name, job.cancel))
                job.advance()
            return True

        session.jobs.stop("lab")
        session.jobs.run("lab", key, work)

    # A click that also ends some typing comes with the new sizes, so it starts nothing itself.
    about = "Run the chosen algorithms one after another. The sizes are in the sidebar."
    ask = action(st.session_state.update, {"lab-run": True})
    st.button("Run", "run", about, ask, type="primary", disabled=not names)
    if st.session_state.pop("lab-run", False):
        start()
    job = session.jobs.get("lab", key)
    if job is None:
        st.caption("Choose algorithms, set the sizes in the sidebar, and press Run.")
        return
    progress.outcome(job, "Solving")
    if not job.running and (runs := st.session_state["lab-runs"]):
        bound = partial(compare.best_bound, matrix.values, runs)
        _results(matrix, runs, session.runner.remembered((key, id(job), len(runs)), bound))


def _matrix(session: Session) -> tuple[Hashable, Labelled, compare.Problem] | None:
    """Return a key for the chosen matrix, the matrix, and the sizes that suit it."""
    source = _option(
        session,
        st.segmented_control,
        "Matrix",
        "source",
        _SOURCES[0],
        _SOURCES,
        required=True,
        write=lambda new: _start_afresh(session, source=new),
        help="The frame on show in Explore, a file of your own, or an example from the paper.",
    )
    if source == "Current frame":
        prepared, index, scan = session.prepared(), session.index(), session.scan()
        about = f"Frame {prepared.numbers[index]} of {prepared.frames.name}"
        if np.isnan(prepared[index][0, 0]):
            st.info(plain(f"{about} is a gap. Choose another frame in Explore."))
            return None
        st.caption(plain(f"{about}, as it is scored. Labels are original pixels."))
        labels = (
            [str(i) for i in prepared.pixels(range(n), axis)[0]]
            for axis, n in enumerate(prepared.shape)
        )
        matrix = Labelled(prepared[index], *labels)  # type: ignore[arg-type]
        return (prepared, index), matrix, compare.Problem(scan.s1, scan.s2, scan.k)
    if source == "Upload":
        return _uploaded(session)
    title = _option(
        session,
        st.selectbox,
        "Example",
        "example",
        next(iter(_EXAMPLES)),
        tuple(_EXAMPLES),
        write=lambda new: _start_afresh(session, example=new),
        help="The paper's examples on which an algorithm can do no better than its "
        "guarantee, if ties are broken unluckily.",
    )
    e = _EXAMPLES[title]
    st.caption(f"At s1 = {e.s1}, s2 = {e.s2} and k = {e.k}, its optimum is {e.optimum:.5g}.")
    return title, numbered(e.matrix), compare.Problem(e.s1, e.s2, e.k, e.pca)


def _check_upload(source: Source) -> None:
    """Refuse a file that gives no matrix with any choice of the variable or of the labels."""
    refusals = []
    names: list[Any] = matrix_names(source)
    for variable, labels in itertools.product(names or [None], LABELS):
        try:
            load_matrix(source, variable=variable, labels=labels)
            return
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _uploaded(session: Session) -> tuple[Hashable, Labelled, compare.Problem] | None:
    def receive(file: Any) -> None:
        stored = store_upload(file.name, file.getvalue())
        _check_upload(*Data(uploads=(stored,)).uploaded())
        _start_afresh(session, upload=stored, variable=None, labels=None)

    uploader(
        "Matrix file", "matrix", receive, help="CSV with or without labels, .npy, .npz or .mat."
    )
    if not session.get("lab.upload"):
        st.caption("Upload a matrix to begin.")
        return None
    (source,) = Data(uploads=(tuple(session.get("lab.upload")),)).uploaded()
    labels = "auto"
    if not source.name.lower().endswith((".npy", ".npz", ".mat", ".h5", ".hdf5")):
        labels = _option(
            session,
            st.radio,
            "Labels in the file",
            "labels",
            labels,
            LABELS,
            horizontal=True,
            format_func=str.capitalize,
            help="Whether the first row (header), the first column (index) or both hold labels.",
        )
    names = session.runner.remembered(("matrices", source), partial(matrix_names, source))
    key, picker = (source, session.get("lab.variable"), labels), st.container()
    kept = st.session_state.get("lab-matrix")  # one at a time: a matrix can be large
    try:
        if kept is None or kept[0] != key:
            st.session_state["lab-matrix"] = kept = None
            kept = (key, load_matrix(source, variable=key[1], labels=labels))
            st.session_state["lab-matrix"] = kept
    finally:  # one array that cannot be used must not hide the others
        if len(names) > 1:
            with picker:
                shown = kept[1].variables[0] if kept else None
                about = "Which array to use."
                _option(session, st.selectbox, "Variable", "variable", shown, names, help=about)
    matrix: Labelled = kept[1]
    m, n = matrix.values.shape
    st.caption(plain(f"{source.name}: {m} × {n}. {matrix.note}"))
    return key, matrix, compare.Problem(min(10, (m + 1) // 2), min(10, (n + 1) // 2), 3)


def _problem(session: Session, shape: tuple[int, ...], usual: compare.Problem) -> compare.Problem:
    option = partial(_option, session)

    def size(label: str, name: str, most: int, about: str) -> int:
        value = min(session.get(f"lab.{name}") or getattr(usual, name), most)
        return int(control(st.number_input, label, f"lab.{name}", 1, most, value=value, help=about))

    about = "Select the same rows and columns. It needs a symmetric positive semidefinite matrix."
    pca = option(st.toggle, "Sparse PCA", "pca", usual.pca, help=about)
    s1 = size("s: variables" if pca else "s1: rows", "s1", shape[0], "How many to select.")
    s2 = s1 if pca else size("s2: columns", "s2", shape[1], "How many to select.")
    k = size("k: rank", "k", min(s1, s2), "How many singular values to add up.")
    about = "For Algorithm 1, local search and branch-and-cut: they then return their best so far."
    limit = option(st.number_input, "Time limit (s)", "time_limit", 10.0, 0.1, step=1.0, help=about)
    delta = option(
        st.number_input,
        "Improvement factor δ",
        "delta",
        0.0,
        0.0,
        step=0.001,
        format="%.4f",
        help=OPTIONS["delta"].help,
    )
    warm = option(
        st.checkbox,
        "Start local search from Algorithm 2",
        "warm_start",
        False,
        help=OPTIONS["warm_start"].help,
    )
    seed = option(
        st.number_input, "Seed", "seed", 0, 0, help="For leverage sampling's random draws."
    )
    return compare.Problem(s1, s2, k, pca, limit, delta, warm, seed)


def _results(matrix: Labelled, runs: list[compare.Run], bound: float) -> None:
    found = {ALGORITHMS[run.selection.algorithm].title: run.selection for run in runs}
    rows = [
        {
            "Algorithm": title,
            "Value": float(f"{s.value:.8g}"),
            "Gap to best bound (%)": round(100 * (bound / s.value - 1), 2) if s.value else None,
            "Time (s)": round(run.seconds, 3),
            "Guaranteed share": "none" if s.guarantee is None else f"{100 * s.guarantee:.3g}%",
            "Standing": compare.standing(s, bound),
        }
        for (title, s), run in zip(found.items(), runs, strict=True)
    ]
    st.caption(
        f"No selection of this size can exceed {bound:.8g}. A gap is an upper limit, often loose. "
        "The guaranteed share is the part of the optimum that an algorithm is proven to reach."
    )
    table(rows, "algorithms.csv", placeholder="")
    titles = sorted(found, key=lambda title: -found[title].value)
    selection = found[st.selectbox("Selection to inspect", titles, help="The best comes first.")]
    u, sigma, v = selection.factors()
    chosen = block(matrix.values, selection.rows, selection.cols)
    rebuilt = u[selection.rows] * sigma @ v[selection.cols].T
    scale = {"zmin": min(chosen.min(), rebuilt.min()), "zmax": max(chosen.max(), rebuilt.max())}
    step = -(-max(chosen.shape) // _DRAWN_SIDE)
    thinned = f" (one row and column in {step})" if step > 1 else ""
    pictures = {"The selected submatrix": chosen, f"Its rank-{selection.k} reconstruction": rebuilt}
    for column, (title, values) in zip(st.columns(2), pictures.items(), strict=True):
        with column:
            st.markdown(f"**{title}**{thinned}")
            axes = ("Selected column", "Selected row")
            figure = figures.heat_map(
                values[::step, ::step], 280, *axes, colorscale="Viridis", dx=step, dy=step, **scale
            )
            figures.chart(figure.update_yaxes(autorange="reversed"), title, tools=False)
    sides = (
        ("Row", selection.rows, matrix.row_labels, u),
        ("Column", selection.cols, matrix.col_labels, v),
    )
    for column, (side, indices, labels, vectors) in zip(st.columns(2), sides, strict=True):
        with column:
            listed = [
                {
                    side: int(i),
                    "Label": labels[i],
                    "Leverage": round(float(vectors[i] @ vectors[i]), 4),
                }
                for i in indices
            ]
            table(listed, f"{side.lower()}s.csv", height=min(250, 38 + 33 * len(listed)))
    st.caption(
        "Singular values: "
        + ", ".join(f"{value:.6g}" for value in sigma[:30])
        + (", …" if len(sigma) > 30 else "")
    )
    about = "A NumPy .npz file with U, sigma, V, rows and cols."
    download("Download U, σ, V", "factors.npz", partial(factors_npz, selection), about)
