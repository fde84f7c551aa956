package mysql

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"streamd/internal/mysqltest"
)

// typeCases lists for each declaration pairs of a literal and the text of the value that it must give.
var typeCases = append(commonTypes, mysqltest.Either(mariaDBTypes, mySQLTypes)...)

type typeCase struct {
	declared, is string
	pairs        []string
}

var commonTypes = []typeCase{
	{"TINYINT", "INTEGER", []string{"-128", "-128", "127", "127"}},
	{"TINYINT UNSIGNED", "INTEGER", []string{"255", "255"}},
	{"BOOLEAN", "INTEGER", []string{"true", "1", "7", "7"}},
	{"SMALLINT", "INTEGER", []string{"-32768", "-32768"}},
	{"SMALLINT UNSIGNED", "INTEGER", []string{"65535", "65535"}},
	{"MEDIUMINT", "INTEGER", []string{"-8388608", "-8388608", "8388607", "8388607"}},
	{"MEDIUMINT UNSIGNED", "INTEGER", []string{"16777215", "16777215"}},
	{"INT", "INTEGER", []string{"-2147483648", "-2147483648"}},
	{"INT(12) ZEROFILL", "BIGINT", []string{"4000000000", "4000000000", "0", "0"}},
	{"BIGINT", "BIGINT", []string{"-9223372036854775808", "-9223372036854775808"}},
	{"BIGINT UNSIGNED", "DECIMAL(20,0)", []string{"18446744073709551615", "18446744073709551615"}},
	{"BIT", "BIGINT", []string{"1", "1", "0", "0"}},
	{"BIT(13)", "BIGINT", []string{"b'1000000000101'", "4101"}},
	{"BIT(64)", "DECIMAL(20,0)", []string{"18446744073709551614", "18446744073709551614"}},
	{"YEAR", "INTEGER", []string{"1901", "1901", "2155", "2155", "0", "0"}},
	{"FLOAT", "DOUBLE", []string{"1.1", "1.100000023841858", "16777215", "16777215.0", "-0e0", "0.0"}},
	{"FLOAT(7,2)", "DOUBLE", []string{"1.1", "1.100000023841858"}},
	{"DOUBLE", "DOUBLE", []string{"0.1e0 + 0.2e0", "0.30000000000000004", "-1.7976931348623157e308", "-1.7976931348623157e+308", "5e-324", "5e-324"}},
	{"DECIMAL(12,2)", "DECIMAL(12,2)", []string{"-9999999999.99", "-9999999999.99", "-0.05", "-0.05", "0", "0.00"}},
	{"DECIMAL(18,9) ZEROFILL", "DECIMAL(18,9)", []string{"12.000000034", "12.000000034"}},
	{"DECIMAL(38,11)", "DECIMAL(38,11)", []string{"-123456789012345678901234567.00000000019", "-123456789012345678901234567.00000000019"}},
	{"DECIMAL(65,30)", "VARCHAR", []string{"-0.5", "-0.5" + strings.Repeat("0", 29), "1e34", "1" + strings.Repeat("0", 34) + "." + strings.Repeat("0", 30)}},
	{"DATE", "DATE", []string{"'9999-12-31'", "9999-12-31", "'0000-00-00'", "NULL", "'2024-00-10'", "NULL", "'2023-02-30'", "NULL"}},
	{"DATETIME", "TIMESTAMP", []string{"'1000-01-01 23:59:59'", "1000-01-01 23:59:59", "'0000-00-00'", "NULL"}},
	{"DATETIME(1)", "TIMESTAMP", []string{"'1969-12-31 23:59:59.9'", "1969-12-31 23:59:59.9"}},
	{"DATETIME(6)", "TIMESTAMP", []string{"'2024-02-29 01:02:03.000004'", "2024-02-29 01:02:03.000004"}},
	{"TIMESTAMP(3) NULL", "TIMESTAMPTZ", []string{"'2024-06-01 05:30:00.125'", "2024-06-01 00:00:00.125+00", "0", "NULL"}},
	{"TIME", "INTERVAL", []string{"'838:59:59'", "838:59:59", "'-838:59:59'", "-838:59:59"}},
	{"TIME(2)", "INTERVAL", []string{"'-00:00:00.01'", "-00:00:00.01", "'-00:00:01.10'", "-00:00:01.1"}},
	{"TIME(3)", "INTERVAL", []string{"'-01:02:03.456'", "-01:02:03.456"}},
	{"TIME(6)", "INTERVAL", []string{"'-01:02:03.000001'", "-01:02:03.000001", "'10:00:00.5'", "10:00:00.5"}},
	{`ENUM('a', 'it''s', 'x,y', 'b\\c', 'é') CHARSET latin1`, "VARCHAR", []string{"2", "it's", "3", "x,y", "4", `b\c`, "5", "é", "'none'", ""}},
	{"SET('a','b','c','d','e','f','g','h','i')", "VARCHAR", []string{"'i,a'", "a,i", "''", ""}},
	{"CHAR(5)", "VARCHAR", []string{"' é  '", " é", "''", ""}},
	{"CHAR(255)", "VARCHAR", []string{"repeat('😀', 255)", strings.Repeat("😀", 255)}},
	{"CHAR(4) CHARSET utf16", "VARCHAR", []string{"'†😀 '", "†😀"}},
	{"CHAR(4) CHARSET utf32", "VARCHAR", []string{"'† '", "†"}},
	{"CHAR(4) CHARSET ucs2", "VARCHAR", []string{"'Ġ'", "Ġ"}},
	{"CHAR(4) CHARSET utf16le", "VARCHAR", []string{"'a†'", "a†"}},
	{"VARCHAR(300)", "VARCHAR", []string{"'a '", "a ", "repeat('x', 300)", strings.Repeat("x", 300), "''", ""}},
	{"VARCHAR(9) CHARSET latin1", "VARCHAR", []string{"'Ærø €'", "Ærø €", "x'81'", "\u0081"}},
	{"VARCHAR(9) CHARSET ascii", "VARCHAR", []string{"'plain'", "plain"}},
	{"VARCHAR(9) CHARSET koi8r", "VARCHAR", []string{"'Привет'", "Привет"}},
	{"VARCHAR(9) CHARSET sjis", "VARCHAR", []string{"'日本語'", "日本語"}},
	{"VARCHAR(9) CHARSET gbk", "VARCHAR", []string{"'中文'", "中文"}},
	{"TINYTEXT CHARSET euckr", "VARCHAR", []string{"'한글'", "한글"}},
	{"MEDIUMTEXT", "VARCHAR", []string{"repeat('é', 40000)", strings.Repeat("é", 40000)}},
	{"BINARY(4)", "BLOB", []string{"'a'", `a\x00\x00\x00`, "''", `\x00\x00\x00\x00`, "'ab  '", "ab  "}},
	{"VARBINARY(4)", "BLOB", []string{"x'ff00'", `\xFF\x00`}},
	{"LONGBLOB", "BLOB", []string{"x'fb'", `\xFB`}},
	{"POINT", "BLOB", []string{"point(0, 2)", `\x00\x00\x00\x00\x01\x01` + strings.Repeat(`\x00`, 18) + "@"}},
}

var mariaDBTypes = []typeCase{
	{"ENUM('why?', '😀 yes', '😡')", "VARCHAR", []string{"1", "why?", "2", "😀 yes", "3", "😡"}},
	{"SET('?', 'x', 'a🍐') CHARSET utf8mb4", "VARCHAR", []string{"7", "?,x,a🍐"}},
	{"TEXT COMPRESSED", "VARCHAR", []string{"repeat('ab', 900)", strings.Repeat("ab", 900), "'short'", "short", "''", ""}},
	{"VARCHAR(255) COMPRESSED CHARSET latin1", "VARCHAR", []string{"repeat('é', 200)", strings.Repeat("é", 200)}},
	{"JSON", "VARCHAR", []string{`'{"b":1e2,  "a":[]}'`, `{"b":1e2,  "a":[]}`}},
	{"UUID", "VARCHAR", []string{
		"'123e4567-e89b-12d3-a456-426614174000'", "123e4567-e89b-12d3-a456-426614174000",
		"'00000000-0000-4000-8000-00000000000a'", "00000000-0000-4000-8000-00000000000a",
	}},
	{"INET6", "VARCHAR", []string{"'2001:db8::'", "2001:db8::", "'::ffff:1.2.3.4'", "::ffff:1.2.3.4"}},
	{"INET4", "VARCHAR", []string{"'10.1.0.0'", "10.1.0.0"}},
}

var mySQLTypes = []typeCase{
	{"VARCHAR(9) CHARSET gb18030", "VARCHAR", []string{"'中😀'", "中😀"}},
	{"JSON", "VARCHAR", []string{
		`'{"bb":1e2,  "a":[], "c":{"é":null}}'`, `{"a": [], "c": {"é": null}, "bb": 100.0}`,
		`'[true, -32769, 65536, 18446744073709551615, -9223372036854775808, 1e-7, 1.5e21, -0.0, "1e5"]'`,
		`[true, -32769, 65536, 18446744073709551615, -9223372036854775808, 0.0000001, 1500000000000000000000.0, -0.0, "1e5"]`,
		`json_array(1.50, DATE '2024-02-29', TIMESTAMP '2024-02-29 01:02:03.5', TIME '-01:02:03', x'cafe')`,
		`[1.50, "2024-02-29", "2024-02-29 01:02:03.500000", "-01:02:03.000000", "base64:type15:yv4="]`,
		`json_quote(concat('"/', char(1, 10, 92, 127 USING utf8mb4)))`, `"\"/\u0001\n\\` + "\x7f" + `"`,
		`json_object('k', repeat('x', 70000), 'n', 70000)`, `{"k": "` + strings.Repeat("x", 70000) + `", "n": 70000}`,
		"'null'", "null",
	}},
}

func TestEveryTypeIsTheSameFromSnapshotAndBinlog(t *testing.T) {
	t.Parallel()
	server := mysqltest.Start(t, "--default-time-zone=-08:00", "--loose-log-bin-compress-min-len=10")
	compression := mysqltest.Either("GLOBAL log_bin_compress", "SESSION binlog_transaction_compression")
	for name, settings := range map[string]string{
		"default":    "binlog_row_metadata = DEFAULT, " + compression + " = OFF, GLOBAL binlog_checksum = CRC32",
		"full":       "binlog_row_metadata = FULL, " + compression + " = OFF, GLOBAL binlog_checksum = CRC32",
		"compressed": "binlog_row_metadata = MINIMAL, " + compression + " = ON, GLOBAL binlog_checksum = NONE",
	} {
		t.Run(name, func(t *testing.T) { checkTypes(newRig(t, server, "t"), settings) })
	}
}

func checkTypes(r *rig, settings string) {
	const rows = 6
	var declared, inserts []string
	want := make([][]string, rows)
	for i, c := range typeCases {
		declared = append(declared, fmt.Sprintf("c%d %s", i, c.declared))
	}
	for row := range rows {
		var literals []string
		for _, c := range typeCases {
			pair := append(c.pairs[min(2*row, len(c.pairs)):], "NULL", "NULL")
			literals, want[row] = append(literals, pair[0]), append(want[row], pair[1])
		}
		inserts = append(inserts, fmt.Sprintf("INSERT INTO t VALUES (%d, %s)", row, strings.Join(literals, ", ")))
	}
	check := func(path string) {
		lines := r.held["t"].lines()
		if len(lines) != rows {
			r.Fatalf("the %s gave %d rows", path, len(lines))
		}
		for row, line := range lines {
			for i, got := range strings.Split(line, "|")[1:] {
				if got != want[row][i] {
					r.Errorf("%s from the %s is %.80q, want %.80q", typeCases[i].declared, path, got, want[row][i])
				}
			}
		}
		if zeros := r.sources[0].(*live).ZeroDates(); zeros != 5 {
			r.Errorf("the %s counted %d zero dates", path, zeros)
		}
	}
	r.exec("SET sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+05:30'", "CREATE TABLE t (id INT PRIMARY KEY, "+strings.Join(declared, ", ")+")")
	r.must(r.catchUp())
	for i, column := range r.sources[0].Schema()[1:] {
		if column.Type.String() != typeCases[i].is {
			r.Errorf("%s is %s, want %s", typeCases[i].declared, column.Type, typeCases[i].is)
		}
	}
	r.exec(slices.Concat([]string{"SET GLOBAL " + settings}, inserts)...)
	r.must(r.catchUp())
	check("binlog")

	r.store.Space("t").DeletePrefix(nil)
	r.must(r.store.Commit())
	clear(r.held)
	r.must(r.catchUp())
	check("snapshot")

	r.exec("ALTER TABLE t COMMENT 'a statement that is long enough to be compressed', ADD later INT FIRST", "UPDATE t SET id = id + 10", "DELETE FROM t")
	r.must(r.catchUp())
	r.want("t")
}

func TestGeneratedInvisibleAndHiddenColumns(t *testing.T) {
	t.Parallel()
	r := newRig(t, mysqltest.Start(t), "t")
	r.exec("CREATE TABLE t (a INT, b INT AS (a + 1) VIRTUAL, c INT AS (a * 2) STORED, d INT INVISIBLE DEFAULT 9, e TEXT, "+
		mysqltest.Either("UNIQUE (e))", "UNIQUE ((md5(e))), KEY ((CAST(json_array(a) AS UNSIGNED ARRAY))))"),
		"INSERT INTO t (a, e) VALUES (1, 'x'), (2, 'y')")
	r.verify()
	r.exec("UPDATE t SET a = 5 WHERE a = 1", "DELETE FROM t WHERE e = 'y'", "INSERT INTO t (a) VALUES (7)")
	r.verify()
	r.want("t", "5|6|10|9|x", "7|8|14|9|NULL")
}
