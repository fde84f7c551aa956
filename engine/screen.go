package engine

import (
	"streamd/engine/batch"
	"streamd/internal/suppress"
	"streamd/internal/vector"
)

// screening keeps erased people out of what one worker receives. It is also the Origin of the rows
// that it passes on.
type screening struct {
	*suppress.Screen
	rows, whole *suppress.Filter
	locator     *suppress.Locator

	origin Origin
	kept   []int32
}

// newScreening gives nil unless somebody has been erased.
func newScreening(p *pass) *screening {
	declared, schema := p.source.spec, p.source.Schema()
	if declared.Erased == nil {
		return nil
	}
	s := &screening{Screen: declared.Erased, locator: declared.Locator(schema, declared.Erased.Column, declared.Erased.Start)}
	// A followed table of replaced files screens its rows itself, before it stores them.
	if !declared.Replaced || !p.config.Plan.Live {
		s.rows, s.whole = s.Filter(schema, p.request.Columns), s.Filter(schema, nil)
	}
	return s
}

func (s *screening) apply(b *batch.Batch, origin Origin) (*batch.Batch, Origin) {
	if b, s.kept = s.rows.Apply(b); s.kept == nil {
		return b, origin
	}
	s.origin = origin
	return b, s
}

// Whole implements Origin.
func (s *screening) Whole(rows []int32) (*batch.Batch, error) {
	whole, err := s.origin.Whole(vector.Pick(nil, s.kept, rows))
	if err == nil {
		whole, _ = s.whole.Apply(whole)
	}
	return whole, err
}

// Locate implements Origin. A hashed person's text is caught when the row is rejected.
func (s *screening) Locate(row int) Rejection { return s.origin.Locate(int(s.kept[row])) }
