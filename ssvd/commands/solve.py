"""``ssvd solve``."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ssvd.commands.console import emit, note, stdout_guarded
from ssvd.errors import InputError, whole
from ssvd.export.tables import factors_npz
from ssvd.readers.matrices import load_matrix
from ssvd.readers.source import Source
from ssvd.scoring.options import Scoring
from ssvd.solvers import compare
from ssvd.solvers.catalogue import find
from ssvd.storage.files import write_all


def run(args: argparse.Namespace) -> None:
    """Solve one matrix with one algorithm."""
    pca = args.pca is not None
    algorithm = find(args.algorithm or ("local-search" if pca else "row-column")).name
    if pca and (args.s1 is not None or args.s2 is not None):
        raise InputError("--pca S takes the place of --s1 and --s2.")
    source = Source(Path(args.file).expanduser(), args.file)
    matrix = load_matrix(source, variable=args.variable, labels=args.labels)
    m, n = matrix.values.shape
    try:
        if pca:
            whole("--pca", args.pca, 1, min(m, n), "the number of variables")
        given = (args.pca, args.pca) if pca else (args.s1, args.s2)
        s1, s2, k = Scoring(*given, args.k).sizes((m, n))
        options = (args.time_limit, args.delta, args.warm_start, args.seed)
        with stdout_guarded():
            done = compare.run(matrix.values, compare.Problem(s1, s2, k, pca, *options), algorithm)
    except InputError as error:
        raise error.within(args.file) from error
    found, bound = done.selection, compare.best_bound(matrix.values, [done])
    standing = compare.standing(found, bound)
    note(f"{args.file}: {m} × {n}. {matrix.note}")
    note(f"{algorithm} took {done.seconds:.2g} s; {standing}.")
    document = {
        "algorithm": algorithm,
        "value": found.value,
        "upper_bound": bound,
        "gap": bound / found.value - 1 if found.value > 0 else None,
        "optimal": standing == "proven optimal",
        "finished": found.finished,
        "guarantee": found.guarantee,
        "singular_values": found.factors()[1].tolist(),
        "rows": found.rows.tolist(),
        "cols": found.cols.tolist(),
        "row_labels": [matrix.row_labels[i] for i in found.rows],
        "col_labels": [matrix.col_labels[j] for j in found.cols],
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    emit("{\n" + ",\n".join(lines) + "\n}\n")
    if args.out is not None:
        write_all(Path(args.out).parent, {Path(args.out).name: factors_npz(found)})
