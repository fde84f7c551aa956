package pipeline

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"testing"

	"github.com/parquet-go/parquet-go"

	"streamd/engine/batch"
	"streamd/internal/randomsql"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// storages are the ways to read the same tables.
var storages = []string{"parquet", "csv", "values"}

func storeTables(t *testing.T, dir, storage string, tables []randomsql.Table) *Pipeline {
	var columns []spec.Column
	for _, c := range randomsql.Columns {
		columnType, err := scalar.ParseType(c.Type)
		must(t, err)
		columns = append(columns, spec.Column{Name: c.Name, Type: columnType})
	}
	p := &spec.Pipeline{Name: "random"}
	for _, table := range tables {
		source := spec.Source{Name: table.Name, Type: "file", Path: filepath.Join(dir, table.Name+"."+storage), FailOnError: true}
		switch storage {
		case "values":
			p.Queries = append(p.Queries, spec.Query{Name: table.Name, SQL: table.SQL()})
			continue
		case "csv":
			source.Columns, source.Header, source.Separator = columns, new(true), ','
			source.Text.KeepEmptyRows = true
			writeFile(t, source.Path, table.CSV())
		case "parquet":
			writeFile(t, source.Path, parquetFile(t, columns, table.Rows))
		}
		p.Sources = append(p.Sources, source)
	}
	return &Pipeline{spec: p}
}

// parquetFile has several row groups. Tables of an even size have dictionaries.
func parquetFile(t *testing.T, columns []spec.Column, rows [][]*string) string {
	group := parquet.Group{}
	for _, c := range columns {
		node := parquetNode(c.Type)
		if len(rows)%2 == 0 && c.Type.Kind != batch.Boolean {
			node = parquet.Encoded(node, &parquet.RLEDictionary)
		}
		group[c.Name] = parquet.Optional(node)
	}
	var file bytes.Buffer
	writer := parquet.NewWriter(&file, parquet.NewSchema("random", group))
	for r, texts := range rows {
		row := make(parquet.Row, len(columns))
		for c, text := range texts {
			if row[c] = parquet.NullValue().Level(0, 0, c); text != nil {
				row[c] = parquetValue(t, columns[c].Type, *text).Level(0, 1, c)
			}
		}
		_, err := writer.WriteRows([]parquet.Row{row})
		must(t, err)
		if (r+1)%(2+len(rows)/8) == 0 {
			must(t, writer.Flush())
		}
	}
	must(t, writer.Close())
	return file.String()
}

func parquetNode(t batch.Type) parquet.Node {
	if t.Kind == batch.Decimal {
		physical := parquet.Int32Type
		if t.Layout() == batch.Wides {
			physical = parquet.FixedLenByteArrayType(16)
		}
		return parquet.Decimal(int(t.Scale), int(t.Precision), physical)
	}
	return map[batch.Kind]parquet.Node{
		batch.Boolean: parquet.Leaf(parquet.BooleanType), batch.Integer: parquet.Int(32), batch.BigInt: parquet.Int(64),
		batch.Double: parquet.Leaf(parquet.DoubleType), batch.Varchar: parquet.String(), batch.Blob: parquet.Leaf(parquet.ByteArrayType),
		batch.Date: parquet.Date(), batch.Timestamp: parquet.TimestampAdjusted(parquet.Microsecond, false),
		batch.TimestampTZ: parquet.Timestamp(parquet.Microsecond), batch.Interval: parquet.IntervalNode(),
	}[t.Kind]
}

func parquetValue(t *testing.T, columnType batch.Type, text string) parquet.Value {
	parsed := vector.Repeat(vector.Value{Type: columnType}, 1)
	if !scalar.Parse(text, parsed, 0) {
		t.Fatalf("%q is not a %s", text, columnType)
	}
	v, big, little := vector.Get(parsed, 0), binary.BigEndian, binary.LittleEndian
	switch columnType.Kind {
	case batch.Boolean:
		return parquet.BooleanValue(v.Bool)
	case batch.Double:
		return parquet.DoubleValue(v.Float)
	case batch.Varchar, batch.Blob:
		return parquet.ByteArrayValue([]byte(v.String))
	case batch.BigInt, batch.Timestamp, batch.TimestampTZ:
		return parquet.Int64Value(v.Int)
	case batch.Interval:
		months, days, micros := vector.UnpackInterval(v.Wide)
		return parquet.FixedLenByteArrayValue(little.AppendUint32(little.AppendUint32(little.AppendUint32(nil, uint32(months)), uint32(days)), uint32(micros/1000)))
	}
	if columnType.Layout() == batch.Wides {
		return parquet.FixedLenByteArrayValue(big.AppendUint64(big.AppendUint64(nil, uint64(v.Wide.Hi)), v.Wide.Lo))
	}
	return parquet.Int32Value(int32(v.Int))
}
