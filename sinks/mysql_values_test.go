package sinks

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/mysqltest"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

func columns(schema ...batch.Column) option { return func(env *Env) { env.Schema = schema } }

// oneValue gives a row of one column.
func (d database) oneValue(t batch.Type, text string) *batch.Batch {
	b := &batch.Batch{Len: 1, Columns: []*batch.Vector{{Type: t}}}
	if b.Columns[0].Reset(1); text == "NULL" {
		b.Columns[0].SetNull(0)
	} else if !scalar.Parse(text, b.Columns[0], 0) {
		d.Fatalf("%q is no %s", text, t)
	}
	return b
}

func testTypes(d database) {
	integer := mysqltest.Either("int(11)", "int")
	for _, c := range []struct {
		t           batch.Type
		stored      string
		given, want string
	}{
		{vector.Null, integer, "NULL", "NULL"},
		{vector.Boolean, "tinyint(1)", "false|true", "0|1"},
		{vector.Integer, integer, "-2147483648|2147483647|NULL", ""},
		{vector.BigInt, mysqltest.Either("bigint(20)", "bigint"), "-9223372036854775808|9223372036854775807", ""},
		{vector.Double, "double", "-1.7976931348623157e+308|5e-324|0.30000000000000004", ""},
		{vector.Decimal(3, 3), "decimal(3,3)", "-0.001|0.999", ""},
		{vector.Decimal(38, 10), "decimal(38,10)", "-9999999999999999999999999999.9999999999|0.0000000001", ""},
		{vector.Blob, "longblob", `|\x00\xFF\x27`, "|\x00\xff'"},
		{vector.Date, "date", "0001-01-01|9999-12-31", ""},
		{vector.Timestamp, "datetime(6)", "0001-01-01 00:00:00.000000|9999-12-31 23:59:59.999999", ""},
		{vector.TimestampTZ, "datetime(6)", "2024-03-10 02:30:00.5+01", "2024-03-10 01:30:00.500000"},
		{vector.Interval, "varchar(100)", "1 year 2 days 03:00:00", ""},
	} {
		fs, sink, column := vfs.NewMem(), d.sink("t", "snapshot", "v"), columns(batch.Column{Name: "v", Type: c.t})
		r := mustStart(d.T, fs, "state", sink, reset, column)
		for text := range strings.SplitSeq(c.given, "|") {
			must(d, r.sink.Write(d.oneValue(c.t, text)))
		}
		must(d, r.commit(true))
		must(d, r.close())
		// The values also go through a backup.
		backUp(d.T, fs, "state", sink, "copy")
		d.exec("DROP TABLE t")
		must(d, mustStart(d.T, fs, restored(d.T, fs, "copy", sink), sink, column).close())
		if c.want == "" {
			c.want = c.given
		}
		d.want("SELECT v FROM t ORDER BY _streamd_id", strings.ReplaceAll(c.want, "|", " "))
		d.want("SELECT column_type FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = 't' AND column_name = 'v'", c.stored)
	}
}

func testHostileTextInEveryMode(d database) {
	was := d.rows("SELECT @@GLOBAL.sql_mode")[0]
	defer d.exec("SET GLOBAL sql_mode = '" + was + "'")
	for _, mode := range []string{was, "", "ANSI", "TRADITIONAL,PAD_CHAR_TO_FULL_LENGTH", mysqltest.Either("ORACLE,EMPTY_STRING_IS_NULL", "TIME_TRUNCATE_FRACTIONAL"), mysqltest.Either("MSSQL", "REAL_AS_FLOAT")} {
		d.exec("SET GLOBAL sql_mode = '" + mode + "'")
		testHostileText(d)
	}
}

func testHostileText(d database) {
	texts := []string{"", "'", `\`, `\'); DROP TABLE t; -- `, `"`, "`", "\x00\x1a\r\n", "?", "%s", "😀 日本", "NULL ", "/*", "''"}
	slices.Sort(texts)
	const table, first, second = "a`b'\\\" ?;%d", "x`, `y", `'?\" é %s`
	for _, stateDir := range []string{"", "state"} {
		sink := d.sink(table, "snapshot", first)
		sink.Name = `it's \ "mine"`
		r := mustStart(d.T, vfs.NewMem(), stateDir, sink, reset, columns(batch.Column{Name: first, Type: vector.Varchar}, batch.Column{Name: second, Type: vector.BigInt}))
		b := rowsOf(strings.Repeat("a0 ", len(texts)))
		b.Columns[0].Strings = texts
		must(d, r.sink.Write(b))
		r.epoch(0, "")
		if stateDir != "" {
			r.epoch(0, "-?0 ?1")
		}
		r.finish("")
		query := fmt.Sprintf("SELECT %s FROM %s WHERE %s < 2 ORDER BY 1", mysqlconn.Quote(first), mysqlconn.Quote(table), mysqlconn.Quote(second))
		if got := d.rows(query); !slices.Equal(got, texts) {
			d.Errorf("the table holds %q, want %q", got, texts)
		}
	}
}

func testUnfitValues(d database) {
	for _, c := range []struct {
		t          batch.Type
		text, want string
	}{
		{vector.Double, "nan", `value nan in column "v"`},
		{vector.Double, "-inf", "value -inf"},
		{vector.Date, "10000-01-01", "value 10000-01-01"},
		{vector.Timestamp, "10000-01-01 00:00:00", "value 10000-01-01"},
		{vector.Varchar, strings.Repeat("x", 1<<20), "max_allowed_packet"},
	} {
		for _, run := range [][2]string{{"", "append"}, {"state", "append"}, {"state", "snapshot"}} {
			r := mustStart(d.T, vfs.NewMem(), run[0], d.sink("t", run[1]), reset, columns(batch.Column{Name: "v", Type: c.t}))
			err := r.sink.Write(d.oneValue(c.t, c.text))
			if err == nil {
				err = r.commit(true)
			}
			wantError(d.T, err, c.want)
			must(d, r.close())
		}
		d.want("SELECT COUNT(*) FROM t", "0")
	}

	// A value that is gone by the end of its epoch does no harm, and one that stays is not committed.
	fs, double := vfs.NewMem(), columns(batch.Column{Name: "v", Type: vector.Double})
	r := mustStart(d.T, fs, "state", d.sink("u", "snapshot"), double)
	b := &batch.Batch{Len: 3, Columns: []*batch.Vector{{Type: vector.Double, Floats: []float64{math.NaN(), math.NaN(), 1}}}, Weights: []int64{1, -1, 1}}
	must(d, r.sink.Write(b))
	must(d, r.commit(false))
	must(d, r.sink.Write(d.oneValue(vector.Double, "inf")))
	wantError(d.T, r.commit(false), "value inf")
	must(d, r.close())
	mustStart(d.T, fs, "state", d.sink("u", "snapshot"), double)
	d.want("SELECT * FROM u", "1")
}

func testRefusals(d database) {
	env := Env{Schema: testSchema}
	wantError(d.T, Check(d.sink("t", "snapshot", "idd"), env), `cannot key by "idd"`, "id")
	wantError(d.T, Check(d.sink("_streamd_epochs", ""), env), "keeps for itself")
	for name, want := range map[string]string{strings.Repeat("n", 65): "64 characters", "n ": "white space", "😀": "forbids", "_STREAMD_id": "keeps for itself"} {
		wantError(d.T, Check(d.sink("t", ""), Env{Schema: batch.Schema{{Name: name, Type: vector.BigInt}}}), want, "AS")
	}
	must(d, Check(d.sink("t", ""), env))
	d.want("SHOW TABLES", "")

	d.exec("CREATE USER reader@'127.0.0.1' IDENTIFIED BY 'hush-1'", "GRANT SELECT ON refusals.* TO reader@'127.0.0.1'")
	for password, want := range map[string]string{"hush-1": "GRANT SELECT, INSERT", "hush-2": "`password:`"} {
		sink := d.sink("t", "")
		sink.Server.User, sink.Server.Password = "reader", password
		_, err := start(d.T, vfs.NewMem(), "state", sink)
		if wantError(d.T, err, want, `sink "result"`); strings.Contains(fmt.Sprint(err), "hush") {
			d.Errorf("the password is in %v", err)
		}
	}
}
