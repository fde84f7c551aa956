package script

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// Result is a query's rows in the staging folder Dir. Its columns there are c0, c1 and so on: first
// those of Schema, then one for each key of Order.
type Result struct {
	Sinks  []string
	Dir    string
	Schema batch.Schema
	Order  []plan.SortKey
	// Updating says that the files hold changes in Debezium's JSON. Otherwise they are Parquet.
	Updating bool
	// Rejects names the source whose rejected rows these are, if they are.
	Rejects string

	query *plan.Query
}

var parquetOptions = []string{
	"format", "parquet", "parquet.utc-timezone", "true",
	"parquet.write.int64.timestamp", "true", "parquet.timestamp.time.unit", "micros",
}

// changeOptions end a file where the changes pause, which keeps the halves of an update together.
var changeOptions = []string{
	"format", "debezium-json", "debezium-json.encode.decimal-as-plain-number", "true",
	"sink.rolling-policy.check-interval", "100 ms", "sink.rolling-policy.inactivity-interval", "200 ms",
	"sink.rolling-policy.rollover-interval", "10 s",
}

func (t *translator) result(output plan.Output) {
	if at := slices.IndexFunc(t.Results, func(r Result) bool { return r.query == output.Query }); at >= 0 {
		t.Results[at].Sinks = append(t.Results[at].Sinks, output.Sink)
		return
	}
	t.within = fmt.Sprintf("sink %q", output.Sink)
	view := t.views[output.Query]
	result := Result{
		Sinks: []string{output.Sink}, Dir: storage.Join(t.Dir, "staged", strconv.Itoa(len(t.Results))),
		Schema: plan.Schema(output.Query.Root.Columns()), Order: view.order, Updating: output.Query.Updating, query: output.Query,
	}
	plan.Walk(output.Query.Root, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Stream == plan.Rejected && output.Query.Name == scan.Table.Name+spec.RejectedSuffix {
			result.Rejects = scan.Table.Name
		}
	})
	var columns, values []string
	add := func(value string, of batch.Type) {
		columns, values = append(columns, fmt.Sprintf("c%d %s", len(columns), dialect.Type(of))), append(values, value)
	}
	for i, column := range result.Schema {
		add(field(i), column.Type)
	}
	for i, key := range result.Order {
		add(orderColumn(i), key.Column.Type)
	}
	options := parquetOptions
	if t.Live {
		// streamd takes a file with the content of one that is gone for that one, moved.
		columns, values = append(columns, "salt DOUBLE"), append(values, "RAND()")
		if t.digest(output.Query.Name + result.Dir); result.Updating {
			options = changeOptions
		}
	}
	target := t.fileTable("staged_"+output.Query.Name, columns, result.Dir, options...)
	t.inserts = append(t.inserts, "INSERT INTO "+target+" SELECT "+strings.Join(values, ", ")+" FROM "+view.sql)
	t.Results = append(t.Results, result)
}
