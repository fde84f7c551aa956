package mysqltest

import "testing"

func TestCommitsOutlastRestarts(t *testing.T) {
	server := Start(t)
	db := server.DB("shop")
	if _, err := db.Exec("CREATE TABLE t AS SELECT 7 AS n"); err != nil {
		t.Fatal(err)
	}
	for _, kill := range []bool{true, false} {
		server.Restart(kill)
		var n int
		if err := db.QueryRow("SELECT n FROM t").Scan(&n); err != nil || n != 7 {
			t.Fatalf("after a restart (kill: %v): %d, %v", kill, n, err)
		}
	}
}
