package plantest

import (
	"errors"
	"maps"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

type catalog map[string]*plan.Table

func (c catalog) Names() []string { return slices.Sorted(maps.Keys(c)) }

func (c catalog) Source(name string) (*plan.Table, error) { return c[name], nil }

func (catalog) File(string) (*plan.Table, error) { return nil, errors.New("these tests read no files") }

// column has the values from 1 to most, if that is not 0. Like Parquet's, these statistics have no
// distinct counts.
type column struct {
	name string
	t    batch.Type
	most int64
}

func newCatalog() catalog {
	c := catalog{}
	key, text, money := vector.BigInt, vector.Varchar, vector.Decimal(15, 2)
	c.add("countries", 25, []column{{"id", key, 25}, {"name", text, 0}})
	c.add("buyers", 150_000, []column{{"id", key, 150_000}, {"country", key, 25}, {"name", text, 0}})
	c.add("products", 200_000, []column{{"id", key, 200_000}, {"brand", text, 0}, {"size", key, 50}})
	c.add("orders", 1_500_000, []column{
		{"id", key, 6_000_000}, {"buyer", key, 150_000}, {"day", vector.Date, 10_000}, {"total", money, 0}, {"note", text, 0},
	})
	c.add("items", 6_000_000, []column{
		{"order_id", key, 6_000_000}, {"product", key, 200_000}, {"quantity", key, 50}, {"price", money, 0},
	})
	for _, name := range []string{"trips", "rides", "changes"} {
		c.add(name, 1000, []column{
			{"pickup", vector.Timestamp, 0}, {"dropoff", vector.Timestamp, 0},
			{"lon", vector.Double, 0}, {"lat", vector.Double, 0}, {"fare", key, 0},
		})
		c[name].EventTime, c[name].Updating = "dropoff", name == "changes"
	}
	return c
}

func (c catalog) add(name string, rows int64, columns []column) {
	statistics := plan.Statistics{Rows: rows}
	table := &plan.Table{Name: name, Statistics: func() plan.Statistics { return statistics }}
	for _, col := range columns {
		table.Schema = append(table.Schema, batch.Column{Name: col.name, Type: col.t})
		statistics.Columns = append(statistics.Columns, plan.ColumnStatistics{
			Min: vector.Value{Type: col.t, Null: col.most == 0, Int: 1},
			Max: vector.Value{Type: col.t, Null: col.most == 0, Int: col.most},
		})
	}
	c[name] = table
}
