package parquet

import (
	"math"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// extremes gives bounds on a chunk's values other than NaN, in the table's type. They are NULL
// where unknown.
func (d *decoder) extremes(c *chunk) (low, high vector.Value) {
	low, high = d.bound(c.min), d.bound(c.max)
	if !low.Null && !high.Null && vector.Compare(low, high) > 0 {
		return d.bound(nil), d.bound(nil)
	}
	return low, high
}

func (d *decoder) bound(stored []byte) vector.Value {
	l, unknown := d.leaf, vector.Value{Type: d.target, Null: true}
	_, related := format.Widen(l.natural, d.target)
	if !related || len(stored) == 0 || (l.width > 0 && len(stored) != l.width) || (l.physical == meta.Boolean && stored[0] > 1) {
		return unknown
	}
	one := values{data: stored, width: len(stored), count: 1}
	d.valid = false
	one.gather(d.begin(1), 0, 1, l.physical, picks{})
	if value := vector.Get(d.finish(), 0); !math.IsNaN(value.Float) {
		return value
	}
	return unknown
}

// excludes tells whether no row of a group lies within a range.
func excludes(b *binding, group *rowGroup, r plan.Range) bool {
	if b.leaf == nil {
		return true
	}
	c := &group.chunks[b.index]
	if b.leaf.optional && c.nulls == group.rows {
		return true
	}
	low, high := (&decoder{binding: b}).extremes(c)
	// Statistics leave NaN out, and it is above every other value.
	if b.leaf.natural == vector.Double && (r.Max.Null || math.IsNaN(r.Max.Float)) {
		return false
	}
	return (!low.Null && !r.Max.Null && vector.Compare(low, r.Max) > 0) || (!high.Null && !r.Min.Null && vector.Compare(high, r.Min) < 0)
}

// Estimate counts rows exactly, passing over files that cannot be read: reading reports those.
func (f *parquetFormat) Estimate(schema batch.Schema, n int, open format.Opener) plan.Statistics {
	surveys := make([]survey, len(schema))
	for i, column := range schema {
		unknown := vector.Value{Type: column.Type, Null: true}
		surveys[i].Min, surveys[i].Max = unknown, unknown
	}
	var stats plan.Statistics
	for i := range n {
		_ = f.visit(open, i, func(file format.File, read *footer) error {
			bindings := f.bind(schema, read)
			for g := range read.groups {
				stats.Rows += read.groups[g].rows
				for c := range bindings {
					surveys[c].add(file, &bindings[c], &read.groups[g])
				}
			}
			return nil
		})
	}
	for i := range surveys {
		stats.Columns = append(stats.Columns, surveys[i].result())
	}
	return stats
}

// survey collects the statistics of a column.
type survey struct {
	plan.ColumnStatistics
	decoder decoder
	// unbounded says that some chunk does not give its extremes.
	unbounded bool
	// values counts those that are not NULL. overlaps counts the chunks that start below the end of an earlier one.
	values, chunks, overlaps int64
	// The sampled chunk has sampled values, and Distinct different ones.
	sampled int64
}

func (s *survey) add(file format.File, b *binding, group *rowGroup) {
	if b.leaf == nil || b.leaf.unsupported != "" || group.chunks[b.index].nulls >= group.rows {
		return
	}
	c := &group.chunks[b.index]
	present := group.rows - max(0, c.nulls)
	s.values, s.chunks = s.values+present, s.chunks+1
	if present > 2*s.sampled {
		s.sampled, s.Distinct = present, min(countDistinct(file, c), present)
	}
	s.decoder.bind(b)
	low, high := s.decoder.extremes(c)
	if low.Null || high.Null {
		s.unbounded = true
		return
	}
	if !s.Max.Null && (vector.Compare(low, s.Max) < 0 || vector.Compare(high, s.Max) == 0) {
		s.overlaps++
	}
	if vector.Compare(low, s.Min) < 0 {
		s.Min = low
	}
	if s.Max.Null || vector.Compare(high, s.Max) > 0 {
		s.Max = high
	}
}

// countDistinct gives the number of different values in a chunk, or 0 if that is unknown.
func countDistinct(file format.File, c *chunk) (count int64) {
	if c.distinct > 0 || c.spilled {
		return max(0, c.distinct)
	}
	var err error
	defer contain(&err)
	var p pager
	p.open(file.Data, c)
	// Writers give up on a dictionary when it reaches a mebibyte.
	if pg, err := p.advance(); err == nil && pg.kind == meta.DictionaryPage && pg.plain < 1<<20 {
		return int64(pg.count)
	}
	return 0
}

func (s *survey) result() plan.ColumnStatistics {
	if s.unbounded {
		s.Min = vector.Value{Type: s.Min.Type, Null: true}
		s.Max = s.Min
	}
	if s.Distinct == 0 {
		return s.ColumnStatistics
	}
	distinct := float64(s.Distinct) * float64(s.values) / float64(s.sampled)
	if s.unbounded || 2*s.overlaps >= s.chunks {
		distinct = population(float64(s.Distinct), float64(s.sampled), distinct)
	}
	if !s.Min.Null && s.Min.Type.Layout() == batch.Ints {
		distinct = min(distinct, float64(s.Max.Int)-float64(s.Min.Int)+1)
	}
	s.Distinct = max(1, int64(math.Round(distinct)))
	return s.ColumnStatistics
}

// population gives the number of equally likely values, up to most, among which so many draws are
// expected to find so many different ones.
func population(different, draws, most float64) float64 {
	least := different
	for most-least > 0.1 && most > least*1.0001 {
		if middle := (least + most) / 2; -middle*math.Expm1(-draws/middle) < different {
			least = middle
		} else {
			most = middle
		}
	}
	return least
}
