package aggregate

import (
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/vector"
)

// screen spares an accumulator the rare cases. It drops rows with a NULL argument, and for a
// function that is not retractable it turns weights into repeated rows.
type screen struct {
	Accumulator
	name        string
	retractable bool
	required    int // how many of the first arguments must not be NULL

	rows, groups []int32
	weights      []int64
	args         []*batch.Vector
}

func (s *screen) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	repeats := len(weights) > 0 && !s.retractable
	if !repeats && !slices.ContainsFunc(args[:s.required], hasNull) {
		return s.Accumulator.Add(groups, args, weights)
	}
	rows := s.present(args, len(groups))
	if !repeats {
		return s.addRows(rows, groups, args, weights)
	}
	var repeated []int32
	for _, row := range rows {
		if weights[row] < 0 {
			return fault.Failure(fault.Place{}, fmt.Sprintf("%s cannot take back a row that was updated or deleted", s.name),
				"use it on input that only grows, or run the query with --once")
		}
		for range weights[row] {
			if repeated = append(repeated, row); len(repeated) == batch.MaxRows {
				if err := s.addRows(repeated, groups, args, nil); err != nil {
					return err
				}
				repeated = repeated[:0]
			}
		}
	}
	return s.addRows(repeated, groups, args, nil)
}

func hasNull(v *batch.Vector) bool { return slices.Contains(v.Nulls, true) }

// present lists the rows in which no required argument is NULL.
func (s *screen) present(args []*batch.Vector, n int) []int32 {
	s.rows = vector.Sized(s.rows, n)
	rows := s.rows
	for i := range rows {
		rows[i] = int32(i)
	}
	for _, v := range args[:s.required] {
		if len(v.Nulls) == 0 {
			continue
		}
		kept := 0
		for _, row := range rows {
			rows[kept] = row
			kept += int(oneIf(!v.Nulls[row]))
		}
		rows = rows[:kept]
	}
	return rows
}

func (s *screen) addRows(rows, groups []int32, args []*batch.Vector, weights []int64) error {
	for i, v := range args {
		if i == len(s.args) {
			s.args = append(s.args, &batch.Vector{})
		}
		vector.Gather(s.args[i], v, rows)
	}
	s.groups, s.weights = vector.Pick(s.groups, groups, rows), s.weights[:0]
	if len(weights) > 0 {
		s.weights = vector.Pick(s.weights, weights, rows)
	}
	return s.Accumulator.Add(s.groups, s.args, s.weights)
}
