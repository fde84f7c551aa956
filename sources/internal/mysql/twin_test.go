package mysql

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-mysql-org/go-mysql/replication"

	"streamd/engine/batch"
	"streamd/internal/mysqltest"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// randomColumn gives a declaration, and SQL for a value from a random fraction R.
func randomColumn(random *rand.Rand) (declared, value string) {
	precision, digits := 1+random.IntN(38), random.IntN(7)
	scale := random.IntN(min(precision, 30) + 1)
	size := 1 + random.IntN(250)
	choices := [][2]string{
		{"TINYINT", "R * 255 - 128"}, {"MEDIUMINT", "R * 16e6 - 8e6"}, {"INT", "R * 4e9 - 2e9"}, {"BIGINT", "R * 18e18 - 9e18"},
		{fmt.Sprintf("DECIMAL(%d,%d)", precision, scale), fmt.Sprintf("(R - 0.5) * 1e%d", precision-scale)},
		{fmt.Sprintf("BIT(%d)", precision), fmt.Sprintf("floor(R * pow(2, %d))", precision)},
		{"DOUBLE", "tan(R * 3)"}, {"YEAR", "1901 + R * 250"}, {"DATE", "'1000-01-01' + INTERVAL R * 3e6 DAY"},
		{fmt.Sprintf("DATETIME(%d)", digits), "'1000-01-01' + INTERVAL R * 2e11 SECOND"},
		{fmt.Sprintf("TIMESTAMP(%d) NULL", digits), "from_unixtime(1 + R * 2e9)"},
		{fmt.Sprintf("TIME(%d)", digits), "sec_to_time((R - 0.5) * 6e6)"},
		{fmt.Sprintf("CHAR(%d)", size), "repeat('é', R * 250)"}, {fmt.Sprintf("VARCHAR(%d)", size), "repeat('é', R * 250)"}, {"TEXT", "repeat('x', R * 600)"},
	}
	choice := choices[random.IntN(len(choices))]
	return choice[0], choice[1]
}

func TestRowsAreDecodedAsGoMySQLDoes(t *testing.T) {
	t.Parallel()
	server := mysqltest.Start(t)
	for seed := range uint64(6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, random := newRig(t, server, "t"), rand.New(rand.NewPCG(3, seed))
			var declared, values, updates []string
			var wanted []int
			for i := range 5 + random.IntN(40) {
				declaration, value := randomColumn(random)
				value = fmt.Sprintf("if(rand(%d) < 0.1, NULL, %s)", random.Uint32(), strings.Replace(value, "R ", fmt.Sprintf("rand(%d) ", random.Uint32()), 1))
				declared, values = append(declared, fmt.Sprintf("c%d %s", i, declaration)), append(values, value)
				if updates = append(updates, fmt.Sprintf("c%d = %s", i, value)); i == 0 || random.IntN(3) > 0 {
					wanted = append(wanted, i)
				}
			}
			r.columns = map[string][]int{"t": wanted}
			r.exec("SET sql_mode = ''", "CREATE TABLE t ("+strings.Join(declared, ", ")+")")
			r.must(r.catchUp())
			from := r.sources[0].(*live).progress.Place.Position
			r.exec("BEGIN", "INSERT INTO t SELECT "+strings.Join(values, ", ")+" FROM seq_1_to_300",
				"UPDATE t SET "+strings.Join(updates[len(updates)/2:], ", ")+" WHERE rand(1) < 0.5", "DELETE FROM t WHERE rand(2) < 0.2", "COMMIT")
			r.verify()
			r.want("t", r.plainly(mysql.Position{Name: from.File, Pos: uint32(from.Offset)}).lines()...)
		})
	}
}

// plainly has go-mysql decode one transaction.
func (r *rig) plainly(from mysql.Position) bag {
	syncer := replication.NewBinlogSyncer(replication.BinlogSyncerConfig{
		ServerID: 9, Flavor: mysqltest.Either(mysql.MariaDBFlavor, mysql.MySQLFlavor), Host: r.account.Address, User: r.account.User, Password: r.account.Password,
		DisableRetrySync: true, TimestampStringLocation: time.UTC, Logger: slog.New(slog.DiscardHandler),
	})
	defer syncer.Close()
	stream, err := syncer.StartSync(from)
	r.must(err)
	rows, schema := bag{}, r.sources[0].Schema()
	for {
		event, err := stream.GetEvent(r.Context())
		r.must(err)
		switch e := event.Event.(type) {
		case *replication.XIDEvent:
			return rows
		case *replication.RowsEvent:
			for i, row := range e.Rows {
				b := &batch.Batch{Len: 1}
				if e.Type() == replication.EnumRowsEventTypeDelete || e.Type() == replication.EnumRowsEventTypeUpdate && i%2 == 0 {
					b.Weights = []int64{-1}
				}
				for _, field := range r.columns["t"] {
					v := vector.Repeat(vector.Value{Type: schema[field].Type, Null: row[field] == nil}, 1)
					text := fmt.Sprint(row[field])
					if raw, ok := row[field].([]byte); ok {
						text = string(raw)
					}
					if row[field] != nil && !scalar.Parse(text, v, 0) {
						r.Fatalf("%v is no %s", row[field], v.Type)
					}
					b.Columns = append(b.Columns, v)
				}
				r.must(rows.Rows(b, nil))
			}
		}
	}
}
