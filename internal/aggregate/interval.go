package aggregate

import (
	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

type intervalTotal struct {
	count, months, days int64
	micros              batch.Int128
}

// intervalAverage divides months, days and microseconds apart, handing each remainder down.
type intervalAverage struct {
	cells[intervalTotal]
	call
}

var intervalTotalTypes = []batch.Type{vector.BigInt, vector.BigInt, vector.BigInt, hugeInt}

func (a *intervalAverage) add(g int32, more intervalTotal) error {
	t := &a.groups[g]
	micros, ok := int128.Add(t.micros, more.micros)
	if !ok {
		return a.overflow()
	}
	*t = intervalTotal{t.count + more.count, t.months + more.months, t.days + more.days, micros}
	return nil
}

func (a *intervalAverage) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	for i, g := range groups {
		months, days, micros := vector.UnpackInterval(args[0].Wides[i])
		w := weightAt(weights, i)
		if err := a.add(g, intervalTotal{w, w * int64(months), w * int64(days), int128.Mul64(w, micros)}); err != nil {
			return err
		}
	}
	return nil
}

func (a *intervalAverage) StateTypes() []batch.Type { return intervalTotalTypes }

func (a *intervalAverage) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, intervalTotalTypes, len(groups))
	for i, g := range groups {
		t := &a.groups[g]
		out[0].Ints[i], out[1].Ints[i], out[2].Ints[i], out[3].Wides[i] = t.count, t.months, t.days, t.micros
	}
}

func (a *intervalAverage) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		if err := a.add(g, intervalTotal{state[0].Ints[i], state[1].Ints[i], state[2].Ints[i], state[3].Wides[i]}); err != nil {
			return err
		}
	}
	return nil
}

func (a *intervalAverage) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.Interval, len(groups))
	for i, g := range groups {
		t := &a.groups[g]
		if t.count == 0 {
			out.SetNull(i)
			continue
		}
		count, spareDays := int128.From(t.count), t.months%t.count*30
		days := t.days/t.count + spareDays/t.count
		var sum batch.Int128
		for _, part := range [...]batch.Int128{
			t.micros, int128.Mul64(t.days%t.count, vector.MicrosPerDay), int128.Mul64(spareDays%t.count, vector.MicrosPerDay),
		} {
			share, _ := int128.DivMod(part, count)
			sum = plus(sum, int64(share.Lo))
		}
		micros, ok := int128.ToInt64(sum)
		if !ok || days != int64(int32(days)) {
			return a.overflow()
		}
		out.Wides[i] = vector.PackInterval(int32(t.months/t.count), int32(days), micros)
	}
	return nil
}
