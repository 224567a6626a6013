import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

import duckdb
import pytest

from immviz.data.databases import engines
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from support import cli, process, wait_until, write_spec

SETUP = """
CREATE TABLE sales (day DATE, shop TEXT, amount NUMERIC(8, 2));
INSERT INTO sales VALUES ('2020-01-01', 'a', 1.5), ('2020-01-01', 'b', 2),
    ('2020-01-02', 'a', 4), ('2020-01-03', 'a', NULL);
"""
QUERY = "SELECT day, SUM(amount) AS total FROM sales WHERE shop <> 'c' GROUP BY day ORDER BY day;"
EXPECTED = {"day": [date(2020, 1, day) for day in (1, 2, 3)], "total": [3.5, 4, None]}
PASSWORD = "hush-1234"


def query(sql, connection):
    table = Sources().open(Data(sql=sql, connection=connection), Path())
    return {column.name: column.series.to_list() for column in table.columns()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def postgres():
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"), default=Path(shutil.which("initdb") or "absent").parent)
    folder, port = Path(tempfile.mkdtemp()), free_port()
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # PostgreSQL won't run as root
    if user:
        shutil.chown(folder, "nobody")
    (folder / "password").write_text(PASSWORD)

    def run(tool, *arguments):
        env = os.environ | {"PGPASSWORD": PASSWORD, "LC_ALL": "C"}
        subprocess.run(
            [tools / tool, *map(str, arguments)], cwd=folder, env=env, check=True, stdout=subprocess.DEVNULL, **user
        )

    run("initdb", "-D", "data", "-U", "analyst", "--pwfile=password", "--auth=scram-sha-256", "--no-sync")
    run("pg_ctl", "-D", "data", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {folder}", "start")
    writer = "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM sales; SELECT 1';"
    run("psql", "-h", "127.0.0.1", "-p", port, "-U", "analyst", "postgres", "-c", SETUP + writer)
    yield f"postgresql://analyst:{PASSWORD}@127.0.0.1:{port}/postgres"
    run("pg_ctl", "-D", "data", "-m", "immediate", "stop")
    shutil.rmtree(folder)


@pytest.fixture(params=["sqlite", "duckdb", pytest.param("postgres", marks=pytest.mark.linux)])
def connection(request, monkeypatch):
    if request.param == "sqlite":
        with closing(sqlite3.connect("shop.db")) as database:
            database.executescript(SETUP)
        return "sqlite:///shop.db"
    if request.param == "duckdb":
        with duckdb.connect("shop.duckdb") as database:
            database.execute(SETUP)
        return "shop.duckdb"
    monkeypatch.setenv("SHOP", request.getfixturevalue("postgres"))
    return "${SHOP}"


def test_a_query_runs_in_the_database(connection):
    assert query(QUERY, connection) == EXPECTED
    spec = write_spec(data={"sql": QUERY, "connection": connection}, encoding={"x": "day", "y": "total"})
    assert len(cli("marks", spec).stdout.splitlines()) == 3
    with pytest.raises(InputError, match="nope"):
        query("SELECT nope FROM sales", connection)


WRITES = [
    "DELETE FROM sales",
    "SELECT 1; DROP TABLE sales",
    "WITH gone AS (DELETE FROM sales RETURNING *) SELECT * FROM gone",
    "SELECT * INTO copied FROM sales",
    "COPY sales TO 'out.csv'",
    "ATTACH 'other.db' AS other",
    "SELECT wipe()",
]


def test_a_spec_cannot_write(connection, monkeypatch):
    for sql in WRITES:
        with pytest.raises(InputError):
            query(sql, connection)
    # The engine's own read-only mode holds even with the parser's check taken away.
    monkeypatch.setattr(engines, "checked_query", lambda sql, _: sql)
    for sql in (WRITES[0], WRITES[2], WRITES[-1]):
        with pytest.raises(InputError, match="refused the query"):
            query(sql, connection)
    assert query(QUERY, connection) == EXPECTED and not any(map(os.path.exists, ["out.csv", "other.db"]))


def test_duckdb_reads_files_beside_the_spec_only(tmp_path_factory):
    Path("near.csv").write_text("v\n1\n")
    far = tmp_path_factory.mktemp("elsewhere") / "far.csv"
    far.write_text("v\n2\n")
    assert query("SELECT * FROM 'near.csv'", "duckdb://") == {"v": [1]}
    with pytest.raises(InputError, match="Permission"):
        query(f"SELECT * FROM '{far}'", "duckdb://")


def test_secrets_reach_neither_messages_nor_a_host_that_the_spec_picks(postgres):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.1)
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        cases = [
            (f"postgresql://me:${{SECRET}}@{address}/db", "can't be part of a URL"),
            (f"postgresql://me:{PASSWORD}@{address}/db", "don't belong in a spec"),
            (f"sc://{address}", "don't belong in a spec"),
            ("${SECRET}", "holds no database URL"),
            ("${UNSET}", "is not set"),
            ("${CLOSED}", "can't be reached"),
            ("${SHOP}", "refused the query"),
        ]
        views = [{"data": {"sql": "SELECT nope", "connection": text}, "encoding": {"x": "v"}} for text, _ in cases]
        closed = f"postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/db"
        result = process("--debug", "validate", write_spec(views=views), SECRET=PASSWORD, SHOP=postgres, CLOSED=closed)
        assert [expected in line for (_, expected), line in zip(cases, result.stdout.splitlines(), strict=True)] == [
            True
        ] * 7
        assert PASSWORD not in result.stdout + result.stderr
        with pytest.raises(TimeoutError):
            listener.accept()


@pytest.mark.spark
def test_spark_connect(monkeypatch):
    """Needs Java and the full pyspark package."""
    port = free_port()
    settings = {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(port),
        "spark.ui.enabled": "false",
    }
    script = (
        "import sys\nfrom pyspark.sql import SparkSession\n"
        f"spark = SparkSession.builder.master('local[1]').config(map={settings}).getOrCreate()\n"
        "sys.stdin.read()\nspark.stop()"
    )
    server = subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, env=os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
    )
    try:
        wait_until(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0, 120)
        monkeypatch.setenv("SPARK", f"sc://127.0.0.1:{port}")
        sql = "SELECT id % 2 AS odd, SUM(id) AS total FROM range(1000) GROUP BY 1 ORDER BY 1"
        assert query(sql, "${SPARK}") == {"odd": [0, 1], "total": [sum(range(0, 1000, 2)), sum(range(1, 1000, 2))]}
        with pytest.raises(InputError, match="read"):
            query("SELECT java_method('java.lang.Math', 'abs', -1)", "${SPARK}")
    finally:
        server.communicate(timeout=60)
