package csv

import (
	"reflect"
	"sync"
	"sync/atomic"
)

// findings are what the morsels of a part learn of its file. Each takes a search of its own, which is
// made when a value first needs it, and so in most files never.
type findings struct {
	prepare  sync.Once
	columns  []columnFindings
	western  finding[bool]
	footerAt finding[int64]
}

type columnFindings struct {
	convention finding[convention]
	currency   finding[string]
}

type finding[T any] struct {
	once  sync.Once
	found atomic.Bool
	value T
	err   error
}

func (f *finding[T]) get(search func() (T, error)) (*T, error) {
	f.once.Do(func() {
		f.value, f.err = search()
		f.found.Store(f.err == nil)
	})
	return &f.value, f.err
}

// adopt takes over another's value, if that has been found and settles the matter.
func (f *finding[T]) adopt(other *finding[T], settles func(*T) bool) {
	if other.found.Load() && settles(&other.value) {
		_, _ = f.get(func() (T, error) { return other.value, nil })
	}
}

func (s *scan) column(i int) *columnFindings {
	s.prepare.Do(func() { s.columns = make([]columnFindings, len(s.reader.table.schema)) })
	return &s.columns[i]
}

// inherit spares each piece of a compressed file from decoding its start again.
func (s *scan) inherit(before *scan) {
	if before == nil || s.part.From.Offset == 0 || !reflect.ValueOf(s.part.Data).Comparable() || before.part.Data != s.part.Data {
		return
	}
	s.western.adopt(&before.western, func(*bool) bool { return true })
	for i := range s.reader.table.schema {
		s.column(i).convention.adopt(&before.column(i).convention, func(c *convention) bool { return c.way != 0 || c.exhaustive })
		s.column(i).currency.adopt(&before.column(i).currency, func(sign *string) bool { return *sign != "" })
	}
}

func (s *scan) convention(h *head, column int) (*convention, error) {
	return s.column(column).convention.get(func() (convention, error) { return s.reader.decide(&s.part, h, column) })
}

func (s *scan) currency(h *head, column int) (string, error) {
	sign, err := s.column(column).currency.get(func() (string, error) { return s.reader.firstCurrency(&s.part, h, column) })
	return *sign, err
}

func (s *scan) isWestern() bool {
	western, _ := s.western.get(func() (bool, error) { return s.findWestern(), nil })
	return *western
}

func (s *scan) footer(h *head) int64 {
	at, _ := s.footerAt.get(func() (int64, error) { return s.findFooter(h), nil })
	return *at
}
