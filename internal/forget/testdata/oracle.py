"""Writes Parquet files in many layouts, and checks with pyarrow and DuckDB what became of them."""

import datetime
import decimal
import hashlib
import pathlib
import sys

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ROWS, THEIRS = 900, (0, 451, 452, 899)
# The marker sorts last, so it is the maximum in every statistic that covers it.
MARKER = "zzMARKER"
PERSONAL = ["Nom", "category", "tags", "home", "phones", "born", "height", "doc"]


def table() -> pa.Table:
    def column(make, kind=None):
        return pa.array([make(i, MARKER if i in THEIRS else f"n{i % 40}") for i in range(ROWS)], kind)

    home = pa.struct([("street", pa.string()), ("zip", pa.int32())])
    made = pa.table(
        {
            "IdentifiantClient": column(lambda i, _: 42 if i in THEIRS else 100 + i),
            "Nom": column(lambda i, n: None if i % 7 == 1 else n),
            "category": column(lambda _, n: n).dictionary_encode(),
            "tags": column(lambda i, n: [[n, None, n + "x"], None, []][i % 3], pa.list_(pa.string())),
            "home": column(lambda i, n: None if i % 5 == 2 else {"street": n, "zip": i}, home),
            "phones": column(lambda i, n: [("a", [n])] * (i % 2), pa.map_(pa.string(), pa.list_(pa.string()))),
            "born": column(lambda i, _: datetime.date(1960 + i % 50, 1, 2)),
            "height": column(lambda i, _: i - 500, pa.int16()),
            "doc": column(lambda _, n: f'"{n}"').cast(pa.json_()),
            "flag": column(lambda i, _: None if i % 4 == 1 else i % 3 == 0),
            "amount": column(lambda i, _: decimal.Decimal(i - 300) / 100, pa.decimal128(22, 2)),
            "ratio": column(lambda i, _: (i - 400) / 8),
            "big": column(lambda i, _: i << 54, pa.uint64()),
            "seen": column(lambda i, _: i * 10**12, pa.timestamp("ns", "UTC")),
            "nothing": pa.nulls(ROWS),
        }
    )
    at = made.schema.get_field_index("height")
    return made.cast(made.schema.set(at, made.schema[at].with_nullable(False))).replace_schema_metadata({"owner": "crm"})


def make(folder: pathlib.Path) -> None:
    encodings = {"IdentifiantClient": "DELTA_BINARY_PACKED", "Nom": "DELTA_BYTE_ARRAY", "ratio": "BYTE_STREAM_SPLIT"}
    encodings |= {"home.street": "DELTA_LENGTH_BYTE_ARRAY", "height": "DELTA_BINARY_PACKED"}
    layouts = {
        "bare": dict(compression="none", write_page_index=True, write_page_checksum=True),
        "plain": dict(compression="none", use_dictionary=False, use_deprecated_int96_timestamps=True),
        "spilled": dict(compression="snappy", dictionary_pagesize_limit=64, write_page_index=True),
        "v2": dict(compression="zstd", data_page_version="2.0", use_dictionary=False, column_encoding=encodings),
        "gzip": dict(compression="gzip", write_statistics=False),
        "brotli": dict(compression="brotli", compression_level=1),
        "lz4": dict(compression="lz4"),
    }
    rows = table()
    for name, options in layouts.items():
        pq.write_table(rows, folder / f"{name}.parquet", row_group_size=200, data_page_size=200, write_batch_size=50, **options)
    pq.write_table(rows.slice(1, 99), folder / "others.parquet", compression="none")
    pq.write_table(rows.slice(451, 2), folder / "only.parquet", compression="none")
    duckdb.from_arrow(rows).write_parquet(str(folder / "bloom.parquet"), compression="uncompressed")


def hashed(value):
    if isinstance(value, str):
        return hashlib.md5(value.encode()).hexdigest()
    if isinstance(value, dict):
        return {key: hashed(item) for key, item in value.items()}
    return type(value)(map(hashed, value)) if isinstance(value, (list, tuple)) else None


def check(old: pathlib.Path, new: pathlib.Path, service: str) -> None:
    before, after = pq.ParquetFile(old), pq.ParquetFile(new, page_checksum_verification=True)
    assert after.schema.equals(before.schema) and after.metadata.metadata == before.metadata.metadata
    want = []
    for row in before.read().to_pylist():
        if row["IdentifiantClient"] != 42:
            want.append(row)
        elif service == "hasher":
            row |= {name: hashed(row[name]) for name in PERSONAL} | {"doc": f'"{hashed(MARKER)}"'}
            want.append(row | {"height": None if before.schema_arrow.field("height").nullable else 0})
    assert after.read().to_pylist() == want
    assert MARKER.encode() not in new.read_bytes()
    first = before.metadata.row_group(0)
    for g in range(after.num_row_groups):
        group, rows = after.metadata.row_group(g), after.read_row_group(g)
        assert MARKER not in str([part.dictionary.to_pylist() for part in rows["category"].chunks if hasattr(part, "dictionary")])
        for c in range(group.num_columns):
            chunk, model = group.column(c), first.column(c)
            for kept in ("compression", "is_stats_set", "has_column_index", "has_offset_index"):
                assert getattr(chunk, kept) == getattr(model, kept), (kept, chunk)
            if chunk.path_in_schema in ("IdentifiantClient", "Nom", "amount", "ratio", "big", "height", "born") and chunk.is_stats_set:
                values = rows[chunk.path_in_schema].drop_null().to_pylist()
                assert chunk.statistics.null_count == len(rows) - len(values), chunk
                assert (chunk.statistics.min, chunk.statistics.max) == (min(values, default=None), max(values, default=None)), chunk
    assert duckdb.sql(f"SELECT IdentifiantClient, Nom, tags, home FROM '{new}'").fetchall() == [
        (row["IdentifiantClient"], row["Nom"], row["tags"], row["home"]) for row in want
    ]
    if old.stem == "bloom":
        probe = "SELECT bloom_filter_excludes FROM parquet_bloom_probe(?, 'Nom', ?)"
        excludes = [duckdb.execute(probe, [str(f), name]).fetchall()[0][0] for f, name in ((old, MARKER), (new, MARKER), (new, "n3"))]
        assert excludes == [False, True, False], excludes


def check_deleted(old: pathlib.Path, new: pathlib.Path) -> None:
    """The rows that have the first row's value in the first column are gone."""
    rows = pq.read_table(old)
    keys = duckdb.execute("SELECT #1::VARCHAR FROM read_parquet(?)", [str(old)]).fetchall()
    person = next(key for key in keys if key != (None,))
    want, got = rows.filter([key != person for key in keys]), pq.read_table(new)
    assert got.schema == want.schema and (got.equals(want) or str(got.to_pylist()) == str(want.to_pylist()))


if sys.argv[1] == "make":
    make(pathlib.Path(sys.argv[2]))
else:
    for folder in sys.argv[3:]:
        for path in sorted(pathlib.Path(sys.argv[2] if sys.argv[1] == "check" else folder).iterdir()):
            print(folder, path.name)
            if sys.argv[1] == "check":
                check(path, pathlib.Path(folder, path.name), pathlib.Path(folder).name)
            else:
                check_deleted(pathlib.Path(sys.argv[2], path.name), path)
