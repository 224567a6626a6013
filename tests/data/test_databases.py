import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import closing
from datetime import date
from pathlib import Path
from urllib.parse import urlsplit

import connectorx
import duckdb
import pytest

from immviz.data.databases import engines
from immviz.data.databases.connection import Connection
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


@pytest.fixture(scope="module")
def pgbouncer(postgres):
    """The URL of a pooler in front of `postgres`, to be ended by a pooling mode. Each mode has one connection."""
    folder, port = Path(tempfile.mkdtemp()), free_port()
    folder.chmod(0o755)
    server = f"host=127.0.0.1 port={urlsplit(postgres).port} dbname=postgres pool_size=1"
    (folder / "users").write_text(f'"analyst" "{PASSWORD}"\n')
    (folder / "pooler.ini").write_text(
        "[databases]\n"
        + "".join(f"{mode} = {server} pool_mode={mode}\n" for mode in ("session", "transaction"))
        + f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_file = users\n"
    )
    user = {"user": "nobody"} if os.geteuid() == 0 else {}
    pooler = subprocess.Popen(
        [shutil.which("pgbouncer") or "/usr/sbin/pgbouncer", "-q", "pooler.ini"], cwd=folder, **user
    )
    try:
        wait_until(lambda: is_listening(port))
        yield f"postgresql://analyst:{PASSWORD}@127.0.0.1:{port}/"
    finally:
        pooler.kill()
        pooler.wait()
        shutil.rmtree(folder)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


SERVERS = [pytest.param(name, marks=pytest.mark.linux) for name in ("postgres", "session", "transaction")]


@pytest.fixture(params=["sqlite", "duckdb", *SERVERS])
def connection(request, monkeypatch):
    if request.param == "sqlite":
        with closing(sqlite3.connect("shop.db")) as database:
            database.executescript(SETUP)
        return "sqlite:///shop.db"
    if request.param == "duckdb":
        with duckdb.connect("shop.duckdb") as database:
            database.execute(SETUP)
        return "shop.duckdb"
    if request.param == "postgres":
        monkeypatch.setenv("SHOP", request.getfixturevalue("postgres"))
    else:
        monkeypatch.setenv("SHOP", request.getfixturevalue("pgbouncer") + request.param)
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


def test_a_poolers_other_clients_are_not_left_read_only(pgbouncer, monkeypatch):
    monkeypatch.setenv("SHOP", url := pgbouncer + "transaction")
    monkeypatch.setenv("IMMVIZ_SQL_FUNCTIONS", "current_setting")
    sql = "SELECT current_setting('transaction_read_only') AS mode"
    assert query(sql, "${SHOP}") == {"mode": ["on"]}
    assert connectorx.read_sql(url, sql, return_type="arrow").to_pydict() == {"mode": ["off"]}


def test_statements_that_a_pooler_has_left_on_a_connection_do_no_harm(pgbouncer):
    url = pgbouncer + "transaction"
    left = "; ".join(f"PREPARE s{number} AS SELECT 0" for number in range(6))
    subprocess.run(["psql", "-q", url, "-c", left], check=True)
    spec = write_spec(data={"sql": QUERY, "connection": "${SHOP}"}, encoding={"x": "day"})
    result = process("validate", spec, SHOP=url)  # a new process numbers its statements from s0
    assert (result.returncode, result.stdout) == (0, "")


@pytest.mark.parametrize("connection", ["sqlite", "duckdb", SERVERS[0]], indirect=True)
def test_ctrl_c_stops_a_query(connection, monkeypatch):
    def interruptible(work, *cancel):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        return real(work, *cancel)

    real, sql = (
        engines.interruptible,
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT MAX(i) FROM n",
    )
    monkeypatch.setattr(engines, "interruptible", interruptible)
    monkeypatch.setenv("IMMVIZ_SQL_FUNCTIONS", "pg_sleep")
    data = {"sql": "SELECT 1 AS i FROM pg_sleep(3600)" if "$" in connection else sql, "connection": connection}
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    try:
        result = cli("validate", write_spec(data=data, encoding={"x": "i"}))
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert (result.exit_code, result.stdout) == (130, "")


@pytest.mark.parametrize("connection", ["sqlite"], indirect=True)
def test_a_sqlite_file_may_be_anywhere(connection):
    for name in ("100%25 #1 é/shop.db", "c$/shop.db", *(["what?mode=rw/shop.db"] if os.name == "posix" else [])):
        Path(name).parent.mkdir()
        shutil.copy("shop.db", name)
        assert query(QUERY, name) == query(QUERY, f"sqlite:///{name}") == EXPECTED
    whole = Path("shop.db").resolve()
    like_a_share = Connection("sqlite", f"/{whole}" if os.name == "posix" else rf"\\?\{whole}", "")
    assert len(engines._sqlite(like_a_share, QUERY)) == 3
    assert query("SELECT 1 AS one", "sqlite://") == {"one": [1]}


@pytest.mark.parametrize("connection", ["duckdb"], indirect=True)
def test_a_duckdb_file_that_is_held_open_says_what_to_close(connection):
    with duckdb.connect(connection), pytest.raises(InputError, match=r"held open by another connection.*\.close\(\)"):
        query(QUERY, connection)
    script = f"import duckdb; held = duckdb.connect({connection!r}); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as notebook:
        notebook.stdout.readline()
        holder = rf"python\S* \(PID {notebook.pid}\)" if os.name == "posix" else ""
        with pytest.raises(InputError, match=rf"held open by {holder}.*\.close\(\)"):
            query(QUERY, connection)
        notebook.communicate(b"\n")
    assert query(QUERY, connection) == EXPECTED


@pytest.mark.parametrize("connection", ["duckdb"], indirect=True)
def test_a_refused_query_leaves_the_users_own_lock_on_the_file(connection):
    with duckdb.connect(connection):
        with pytest.raises(InputError):
            query(QUERY, connection)
        writer = subprocess.run(
            [sys.executable, "-c", f"import duckdb; duckdb.connect({connection!r})"], capture_output=True
        )
    assert b"IOException" in writer.stderr


def test_windows_wording_for_a_held_file_is_known_in_any_language():
    said = 'IO Error: Cannot open file "D:\\a.db": Kein Zugriff.\r\n\n'
    said += "File is already open in \nC:\\Py 3\\python.exe (PID 42)"
    error = engines._failure(Connection("duckdb", "D:\\a.db", '"a.db"'), said)
    assert '"a.db" is held open by python.exe (PID 42). Close' in str(error)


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
        wait_until(lambda: is_listening(port), 120)
        monkeypatch.setenv("SPARK", f"sc://127.0.0.1:{port}")
        sql = "SELECT id % 2 AS odd, SUM(id) AS total FROM range(1000) GROUP BY 1 ORDER BY 1"
        assert query(sql, "${SPARK}") == {"odd": [0, 1], "total": [sum(range(0, 1000, 2)), sum(range(1, 1000, 2))]}
        with pytest.raises(InputError, match="read"):
            query("SELECT java_method('java.lang.Math', 'abs', -1)", "${SPARK}")
    finally:
        server.communicate(timeout=60)
