"""Spark with Hive support and a metastore of its own. Hive's parser sees each definition first."""

import os
import sys
from pathlib import Path

from spark import open_session
from tpch_peer import serve


def main() -> None:
    scratch = Path(sys.argv[1])
    scratch.mkdir(parents=True)
    os.chdir(scratch)  # Derby writes its database and its log here
    settings = {
        "spark.sql.catalogImplementation": "hive",
        "spark.driver.memory": "1g",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.hadoop.hive.exec.scratchdir": str(scratch / "hive"),
    }
    with open_session(str(scratch), settings) as session:
        hive = session._jvm.org.apache.hadoop.hive  # type: ignore[union-attr, unused-ignore]
        # With no configuration, the parser would not take quoted names.
        conf = hive.conf.HiveConf()
        for key in ("_hive.hdfs.session.path", "_hive.local.session.path"):
            conf.set(key, str(scratch))
        context = hive.ql.Context(conf)

        def define(statement: str) -> None:
            hive.ql.parse.ParseDriver().parse(statement, context)
            session.sql(statement)

        serve(define, lambda sql: session.sql(sql).collect())


if __name__ == "__main__":
    main()
