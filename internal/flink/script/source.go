package script

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/survey"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/internal/vector"
)

// table is a source as the queries see it. Its views call field i of the schema field(i).
type table struct {
	*plan.Table
	fields []int
	grids  []plan.Grid
	// rows and rejected name the views. They are empty for a table that has no such rows.
	rows, rejected string
	// imported says that streamd reads the files, and itself keeps the rows that it rejects.
	imported bool
}

// reading says how a format gives rows. Each step is a view of the one before, and the first is the table.
type reading struct {
	columns, options []string
	// eventTime is a TIMESTAMP(3) made of columns, right to the second in every good row.
	eventTime string
	// typed selects from the table: streamd_file, `raw`, `skip`, `counted`, `problem`, the extra columns, and the fields.
	typed func(table, extra string) string
	// problems are pairs of a condition on those and the reason for which it rejects a row.
	problems []string
}

func (t *translator) sources(ctx context.Context) error {
	for _, query := range t.Graph.Queries {
		plan.Walk(query.Root, t.note)
	}
	for _, declared := range t.Pipeline.Sources {
		source := t.tables[declared.Name]
		if t.within = fmt.Sprintf("source %q", declared.Name); source == nil || declared.Type != "file" {
			continue
		}
		if source.EventTime != "" {
			source.fields = append(source.fields, source.Schema.Index(source.EventTime))
		}
		slices.Sort(source.fields)
		files, err := survey.Look(ctx, declared, source.Schema, slices.Compact(source.fields), t.Due[declared.Name], t.Exclude)
		if err != nil {
			return fmt.Errorf("%s: %w", t.within, err)
		}
		t.Sources = append(t.Sources, files)
		if t.suits(files) {
			t.source(source, files)
		}
	}
	return nil
}

// note collects what the plan wants of its sources.
func (t *translator) note(n plan.Node) {
	switch n := n.(type) {
	case *plan.Scan:
		if t.tables[n.Table.Name] == nil {
			t.tables[n.Table.Name] = &table{Table: n.Table}
		}
		if source := t.tables[n.Table.Name]; n.Stream == plan.Rows {
			source.fields = append(source.fields, n.Fields...)
		}
	case *plan.Aggregate:
		if n.Clock != nil && len(n.Clock.Steps) > 0 {
			source := t.tables[n.Clock.Sources[0]]
			source.grids = append(source.grids, n.Clock.Steps[0].Grid)
		}
	}
}

func (t *translator) suits(files *survey.Source) bool {
	before := len(t.refusals)
	for _, obstacle := range files.Obstacles() {
		t.refuse(obstacle)
	}
	for _, column := range files.Columns {
		t.checkType(column.Name, column.Type)
	}
	switch {
	case !t.Live:
	case files.Spec.Replaced:
		t.refuse("`mode: replace` in a live run")
	case files.Spec.Time.CloseAfter > 0:
		t.refuse("`close_after`")
	case files.Format == survey.Documents:
		t.refuse("JSON arrays and objects in a live run")
	}
	return len(t.refusals) == before && files.Format != ""
}

func (t *translator) checkType(column string, of batch.Type) {
	if dialect.Type(of) == "" {
		t.refuse(fmt.Sprintf("column %q, which is of type %s", column, of))
	}
}

func (t *translator) source(source *table, files *survey.Source) {
	if files.Format == survey.Documents {
		t.imported(source, files)
		return
	}
	r := map[survey.Format]func(*survey.Source) reading{
		survey.CSV: t.delimited, survey.Tbl: t.delimited, survey.Lines: jsonLines, survey.Parquet: parquet,
	}[files.Format](files)
	r.columns = append([]string{"streamd_file STRING METADATA FROM 'file.path'"}, r.columns...)
	if pattern := files.Pattern(); pattern != "" {
		r.options = slices.Concat(r.options, []string{"source.path.regex-pattern", pattern})
	}
	if t.Live {
		r.options = slices.Concat(r.options, []string{"source.monitor-interval", "1 s"})
	}
	if source.EventTime != "" {
		r.problems = append(r.problems, field(source.Schema.Index(source.EventTime))+" IS NULL", dialect.Text("the event time is empty"))
	}
	values, extra := fieldsOf(files), ""
	if len(source.grids) > 0 {
		// The rows never move the watermark, and so cannot make each other late. See [translator.clock].
		r.columns = append(r.columns, "rt AS COALESCE("+r.eventTime+", TIMESTAMP '1970-01-01 00:00:00.000')", "WATERMARK FOR rt AS CAST(NULL AS TIMESTAMP(3))")
		values, extra = append(values, "rt"), ", window_time AS rt"
	}
	from := t.fileTable(source.Name+"_files", r.columns, files.Root, r.options...)
	if extra != "" {
		from = byEventTime(from)
	}
	typed := t.view(source.Name+"_typed", r.typed(from, extra))
	reason := "CASE WHEN `skip` THEN CAST(NULL AS STRING) WHEN problem IS NOT NULL THEN problem"
	for pairs := r.problems; len(pairs) > 0; pairs = pairs[2:] {
		reason += "\n    WHEN " + pairs[0] + " THEN " + pairs[1]
	}
	judged := t.view(source.Name+"_judged", "SELECT *,\n  "+reason+" END AS reason\nFROM "+typed)
	good := "NOT `skip` AND reason IS NULL"
	if files.Spec.FailOnError {
		good = "CASE WHEN reason IS NULL THEN NOT `skip` ELSE " + dialect.Fail("streamd_file || ': ' || reason", vector.Boolean) + " END"
	} else {
		source.rejected = t.view(source.Name+spec.RejectedSuffix,
			"SELECT streamd_file AS f0, CAST(NULL AS BIGINT) AS f1, `raw` AS f2, reason AS f3 FROM "+judged+" WHERE reason IS NOT NULL")
	}
	rows := selection(values, judged) + " WHERE " + good
	if len(source.grids) > 0 {
		rows += "\nUNION ALL\n" + t.clock(source, files, judged)
	}
	source.rows = t.view(source.Name, rows)
	t.digest(fmt.Sprint(files.Root, files.Format, values, source.Schema, source.EventTime, files.Spec.FailOnError))
}

func fieldsOf(files *survey.Source) (fields []string) {
	for _, column := range files.Columns {
		fields = append(fields, field(column.Field))
	}
	return fields
}

func declarations(files *survey.Source) (columns []string) {
	for _, column := range files.Columns {
		columns = append(columns, field(column.Field)+" "+dialect.Type(column.Type))
	}
	return columns
}

func (t *translator) imported(source *table, files *survey.Source) {
	dir := storage.Join(t.Dir, "imported", strconv.Itoa(len(t.Imports)))
	t.Imports = append(t.Imports, Import{files, dir})
	source.rows = t.fileTable(source.Name, append(declarations(files), "present INT"), dir, parquetOptions...)
	source.imported = true
}

// clock gives a query with no rows, whose watermark is the last that streamd has written down.
//
// In the union with it, the source's own tasks count as idle whenever they have no input, and once
// the watermark has passed theirs they no longer hold it back. The LIMIT gathers the ticks in one
// task, from where every task that follows hears of them.
func (t *translator) clock(source *table, files *survey.Source, judged string) string {
	dir := storage.Join(t.Dir, "clocks", strconv.Itoa(len(t.Clocks)))
	clock := &Clock{Source: files, Grids: source.grids, Ticks: storage.Join(dir, "ticks"), Progress: storage.Join(dir, "progress")}
	t.Clocks = append(t.Clocks, clock)

	cell := int64(vector.MicrosPerDay)
	for _, grid := range source.grids {
		cell = gcd(gcd(cell, grid.Size), max(grid.Offset, -grid.Offset))
	}
	start := "CASE WHEN NOT `skip` AND reason IS NULL THEN " + dialect.FloorSeconds("happened", plan.Grid{Size: max(cell, 1e6)}) + " END"
	progress := t.fileTable(source.Name+"_progress", []string{"source_file STRING", "cell BIGINT", "lines BIGINT", "newest BIGINT"}, clock.Progress, changeOptions...)
	t.inserts = append(t.inserts, "INSERT INTO "+progress+" SELECT /*+ STATE_TTL('t' = '1d') */ streamd_file, cell, COUNT(*), MAX("+dialect.Seconds("happened")+")"+
		" FROM (SELECT streamd_file, happened, "+start+" AS cell FROM (SELECT *, "+field(source.Schema.Index(source.EventTime))+" AS happened FROM "+judged+
		" WHERE counted)) AS t GROUP BY streamd_file, cell")

	ticks := t.fileTable(source.Name+"_ticks", append(declarations(files), "never BOOLEAN", "rt TIMESTAMP(3)", "WATERMARK FOR rt AS rt"),
		clock.Ticks, "format", "json", "source.monitor-interval", "200 ms")
	return "(SELECT " + strings.Join(append(fieldsOf(files), "window_time AS rt"), ", ") + " FROM " + byEventTime(ticks) + " WHERE never LIMIT 1)"
}

// byEventTime adds window_time, the end of the row's second. Unless its planner sees a window right
// above a table, Flink may batch the rows by the wall clock, and then makes that clock the watermark.
func byEventTime(table string) string {
	return "TABLE(TUMBLE(TABLE " + table + ", DESCRIPTOR(rt), INTERVAL '1' SECOND))"
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
