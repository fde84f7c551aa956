package mysql

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"streamd/internal/mysqltest"
)

var withGTIDs = []string{"--gtid-mode=ON", "--enforce-gtid-consistency=ON"}

func TestMySQLSignsInWithSHA2(t *testing.T) {
	t.Parallel()
	r := newOrders(t, mysqltest.StartMySQL(t))
	r.exec("CREATE USER guest@'127.0.0.1'", "GRANT SELECT, LOCK TABLES ON "+r.account.Database+".* TO guest@'127.0.0.1'",
		"GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO guest@'127.0.0.1'")
	r.account.User = "guest"
	for _, plugin := range []string{"caching_sha2_password", "sha256_password"} {
		for _, r.account.Password = range []string{"", "short", strings.Repeat("längér", 9)} {
			for _, r.account.TLS = range []string{"off", "preferred", "required"} {
				// A new password empties the server's cache, so the first connection takes the long way.
				r.exec(fmt.Sprintf("ALTER USER guest@'127.0.0.1' IDENTIFIED WITH %s BY '%s'", plugin, r.account.Password),
					"UPDATE t SET id = id + 1")
				t.Log(plugin, r.account.Password, r.account.TLS)
				r.verify()
			}
		}
	}
	r.account.Password = "wrong"
	r.wantError(r.catchUp(), "`password:`")
}

func TestMySQLReplicaIsResumedByGTID(t *testing.T) {
	t.Parallel()
	old := mysqltest.StartMySQL(t, withGTIDs...)
	successor := mysqltest.StartMySQL(t, append(withGTIDs, "--server-id=2", "--log-bin=successor", "--binlog-transaction-compression=ON")...)
	admin := successor.DB("mysql")
	promote := func(r *rig) {
		for _, statement := range []string{"DO WAIT_FOR_EXECUTED_GTID_SET('" + r.firstValue("SELECT @@gtid_executed") + "', 60)", "STOP REPLICA"} {
			_, err := admin.Exec(statement)
			r.must(err)
		}
	}
	r := newRig(t, old, "t")
	r.exec("CREATE TABLE t (id INT PRIMARY KEY)", "INSERT INTO t VALUES (1)", "FLUSH BINARY LOGS", "INSERT INTO t VALUES (2)")
	host, port, _ := net.SplitHostPort(r.account.Address)
	for _, statement := range []string{
		fmt.Sprintf("CHANGE REPLICATION SOURCE TO SOURCE_HOST = '%s', SOURCE_PORT = %s, SOURCE_AUTO_POSITION = 1, SOURCE_SSL = 1", host, port),
		fmt.Sprintf("START REPLICA USER = '%s' PASSWORD = '%s'", r.account.User, r.account.Password),
	} {
		_, err := admin.Exec(statement)
		r.must(err)
	}
	r.verify()
	r.exec("INSERT INTO t VALUES (3)", "FLUSH BINARY LOGS", "INSERT INTO t VALUES (4)")
	r.verify()
	r.exec("INSERT INTO t VALUES (5)")
	promote(r)

	replica := newRig(t, successor)
	replica.exec("DELETE FROM t WHERE id = 2")
	r.account.Address = replica.account.Address
	r.verify()
	r.want("t", "1", "3", "4", "5")

	// The first server lacks the last transaction, so its table is not the one that was read.
	r.account.Address = old.Spec("").Address
	r.exec("INSERT INTO t VALUES (6)")
	r.wantError(r.catchUp(), "lacks", "--reset")
	r.account.Address = replica.account.Address

	replica.exec("SET gtid_next = 'AUTOMATIC:tag'", "DELETE FROM t WHERE id = 3", "FLUSH BINARY LOGS", "DELETE FROM t WHERE id = 4")
	r.verify()
	r.stop()
	replica.exec("DO sleep(1)", "RESET MASTER", "INSERT INTO t SELECT seq FROM seq_10_to_999")
	r.wantError(r.catchUp(), "--reset")
}

func TestMySQLGeneratedPrimaryKey(t *testing.T) {
	t.Parallel()
	server := mysqltest.StartMySQL(t, "--sql-generate-invisible-primary-key=ON")
	for _, shown := range []string{"ON", "OFF"} {
		t.Run("shown_"+shown, func(t *testing.T) {
			r := newRig(t, server, "t")
			r.exec("SET GLOBAL show_gipk_in_create_table_and_information_schema = "+shown, "CREATE TABLE t (n INT)", "INSERT INTO t VALUES (7), (7), (8)")
			r.chunkRows = 2
			r.verify()
			r.exec("DELETE FROM t WHERE n = 7 LIMIT 1", "ALTER TABLE t ADD m INT FIRST", "UPDATE t SET n = 9 WHERE n = 8")
			r.must(r.catchUp())
			r.want("t", "2|7", "3|9")
			r.exec("SET sql_generate_invisible_primary_key = OFF", "ALTER TABLE t MODIFY n INT FIRST", "UPDATE t SET n = 5 WHERE n = 7",
				"ALTER TABLE t ALTER my_row_id SET VISIBLE", "ALTER TABLE t ADD k TEXT FIRST", "UPDATE t SET n = 6 WHERE n = 9")
			r.must(r.catchUp())
			r.want("t", "2|5", "3|6")
		})
	}
}

func TestMySQLPartialJSONUpdatesAreRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, mysqltest.StartMySQL(t), "t")
	r.exec("CREATE TABLE t (id INT PRIMARY KEY, doc JSON)", `INSERT INTO t VALUES (1, '{"a": "some long text", "b": [1, 2, 3]}')`)
	r.verify()
	// The server makes these in place, which leaves gaps in the document that it logs.
	r.exec("UPDATE t SET doc = json_set(doc, '$.a', 'less')", "UPDATE t SET doc = json_remove(doc, '$.b[1]')")
	r.verify()
	r.exec("SET binlog_row_value_options = PARTIAL_JSON", "UPDATE t SET doc = json_set(doc, '$.a', 'x')")
	r.wantError(r.catchUp(), "binlog_row_value_options", "--reset")
	r.want("t", `1|{"a": "less", "b": [1, 3]}`)
	r.exec("SET GLOBAL binlog_row_value_options = PARTIAL_JSON")
	r.wantError(Check(t.Context(), r.spec("t"), nil), "SET GLOBAL binlog_row_value_options = ''")
}
