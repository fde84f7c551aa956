// Command embedding runs a pipeline over rows of its own: made-up readings of two sensors. Each
// start takes three more minutes of them, and goes on where the last one ended.
package main

import (
	"cmp"
	"context"
	"log"
	"strconv"
	"time"

	"streamd/engine/batch"
	"streamd/pipeline"
)

// sensors is a log with a reading each second. A position is the number of readings before it.
type sensors struct{}

func (sensors) Read(_ context.Context, position string, rows *batch.Batch) (next string, more bool, err error) {
	from, err := strconv.Atoi(cmp.Or(position, "0"))
	if err != nil {
		return "", false, err
	}
	to := from + 180
	taken, sensor, celsius := rows.Columns[0], rows.Columns[1], rows.Columns[2]
	for i := from; i < to; i++ {
		taken.Ints = append(taken.Ints, time.Date(2025, 1, 1, 0, 0, i, 0, time.UTC).UnixMicro())
		sensor.Strings = append(sensor.Strings, []string{"attic", "cellar"}[i%2])
		celsius.Floats = append(celsius.Floats, float64(i)/10)
	}
	return strconv.Itoa(to), false, nil
}

func main() {
	p, err := pipeline.Load("pipeline.yaml", nil)
	if err != nil {
		log.Fatal(err)
	}
	options := pipeline.Options{Mode: pipeline.CatchUp, Sources: map[string]pipeline.Source{"readings": sensors{}}}
	if err := p.Run(context.Background(), options); err != nil {
		log.Fatal(err)
	}
}
