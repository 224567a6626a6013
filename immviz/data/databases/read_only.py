"""Checks that a query only reads. Engines that have a read-only mode are put in it as well."""

import logging
import os

from immviz.problems import missing_extra, printable, quoted, refuse

# Harmless functions that the parser doesn't know by name.
_ALSO_ALLOWED = {
    "age", "cardinality", "date_part", "every", "isfinite", "make_date", "make_time", "now", "octet_length",
    "percentile_approx", "range", "scale", "sequence", "timezone", "to_hex", "trunc", "width_bucket",
}  # fmt: skip
_WRITING = (
    "DML", "DDL", "Command", "Into", "Lock", "Merge", "Copy", "NextValueFor", "QueryTransform", "Set", "Pragma",
    "Reflect", "Hint",
)  # fmt: skip
_FILE_ENGINES = ("sqlite", "duckdb")


def checked_query(sql: str, dialect: str) -> str:
    """The query to send. Raises InputError unless it is one SELECT that can't write."""
    try:
        import sqlglot
        from sqlglot import exp
    except ImportError:
        raise missing_extra("a query", "sql") from None
    logging.getLogger("sqlglot").setLevel(logging.ERROR)
    try:
        statements = [each for each in sqlglot.parse(sql, dialect) if each and not isinstance(each, exp.Semicolon)]
    except (sqlglot.errors.SqlglotError, RecursionError) as error:
        detail = (getattr(error, "errors", None) or [{}])[0]
        place = f" near {quoted(detail['highlight'])} on its line {detail['line']}" if detail.get("line") else ""
        raise refuse(f"the query can't be parsed{place}. Check its syntax.", "sql") from None
    if len(statements) != 1 or not isinstance(statements[0], exp.Query | exp.Values):
        raise refuse("a spec may only read. Write exactly one SELECT query.", "sql")
    query = statements[0]
    if writing := query.find(*(getattr(exp, name) for name in _WRITING if hasattr(exp, name))):
        raise refuse(f"a spec may only read, and {quoted(writing.sql(dialect))} could write. Remove it.", "sql")
    if dialect in _FILE_ENGINES:
        return sql
    # On a server, a function can write, or reach files and other hosts, even in a read-only transaction.
    trusted = _ALSO_ALLOWED | set(os.environ.get("IMMVIZ_SQL_FUNCTIONS", "").lower().replace(",", " ").split())
    for call in query.find_all(exp.Func):
        is_anonymous = isinstance(call, exp.Anonymous | exp.AnonymousAggFunc)
        is_known = not (is_anonymous or isinstance(call, exp.ReadCSV) or isinstance(call.parent, exp.Dot))
        name = (call.name if is_anonymous else call.sql_name()).lower()
        if not is_known and name not in trusted:
            message = f"the function {printable(name)} is not known to be read-only."
            raise refuse(f"{message} If you trust it, list it in the environment variable IMMVIZ_SQL_FUNCTIONS.", "sql")
    # Written out again, so that the server runs what was checked, and nothing hidden in a comment.
    return str(query.sql(dialect, comments=False))
