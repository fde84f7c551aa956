// Package gen makes seeded test data, and the example folders that hold it.
package gen

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
)

const taxiHeader = "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,trip_distance," +
	"pickup_longitude,pickup_latitude,RateCodeID,store_and_fwd_flag,dropoff_longitude,dropoff_latitude," +
	"payment_type,fare_amount,extra,mta_tax,tip_amount,tolls_amount,improvement_surcharge,total_amount\n"

// Taxi describes made-up trips in the 19 columns of the 2015 yellow cab files. Each file covers
// the next stretch of drop-off times, and its rows are in no order, as in the real files.
type Taxi struct {
	Seed  uint64
	Rows  int64
	Files int
	Start time.Time
	// Span is the time that the drop-offs cover.
	Span time.Duration
}

// Write writes all files into dir.
func (t Taxi) Write(ctx context.Context, dir string) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, file := range t.Plan() {
		group.Go(func() error { return file.Write(ctx, dir) })
	}
	return group.Wait()
}

// TaxiFile is one file of trips.
type TaxiFile struct {
	name        string
	seed, index uint64
	rows        int64
	// demand is the running total of demand over slots of slotSeconds from start.
	demand             []float64
	start, slotSeconds int64
}

// Plan shares the rows out among the files, by the demand in each file's stretch.
func (t Taxi) Plan() []TaxiFile {
	fileSeconds := max(int64(t.Span.Seconds())/int64(t.Files), 1)
	slotSeconds := min(fileSeconds, 60)
	slots := fileSeconds / slotSeconds
	files := make([]TaxiFile, t.Files)
	totals := make([]float64, t.Files+1)
	for i := range files {
		f := TaxiFile{seed: t.Seed, index: uint64(i), slotSeconds: slotSeconds, start: t.Start.Unix() + int64(i)*slots*slotSeconds}
		f.name = "trips-" + time.Unix(f.start, 0).UTC().Format("2006-01-02-150405") + ".csv"
		sum := 0.0
		for slot := range slots {
			sum += demandAt(t.Seed, f.start+slot*slotSeconds)
			f.demand = append(f.demand, sum)
		}
		files[i], totals[i+1] = f, totals[i]+sum
	}
	upTo := func(i int) int64 { return int64(math.Round(totals[i] / totals[t.Files] * float64(t.Rows))) }
	for i := range files {
		files[i].rows = upTo(i+1) - upTo(i)
	}
	return files
}

// demandAt is low before dawn and high in the evening, and surges in one window of ten.
func demandAt(seed uint64, second int64) float64 {
	hour := float64(second%86400) / 3600
	demand := 1.25 - math.Cos((hour-4)*2*math.Pi/24)
	if rand.NewPCG(seed, uint64(second/600)).Uint64()%10 == 0 {
		demand *= 1.9
	}
	return demand
}

// Write puts the file into dir. It appears there whole.
func (f TaxiFile) Write(ctx context.Context, dir string) error {
	return writeFile(filepath.Join(dir, f.name), func(w io.Writer) error {
		random := rand.New(rand.NewPCG(f.seed, ^f.index))
		text := []byte(taxiHeader)
		for range f.rows {
			if text = appendTrip(text, random, f.dropoff(random)); len(text) < 1<<20 {
				continue
			}
			if _, err := w.Write(text); err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
			text = text[:0]
		}
		_, err := w.Write(text)
		return err
	})
}

func (f TaxiFile) dropoff(random *rand.Rand) int64 {
	slot, _ := slices.BinarySearch(f.demand, random.Float64()*f.demand[len(f.demand)-1])
	return f.start + int64(slot)*f.slotSeconds + random.Int64N(f.slotSeconds)
}

func appendTrip(text []byte, random *rand.Rand, dropoff int64) []byte {
	seconds := 90 + int64(random.ExpFloat64()*700)
	miles := seconds * (15 + random.Int64N(30)) / 100 // hundredths
	fare := 250 + miles/20*50 + seconds/180*50        // cents, like all that follows
	extra, tip, payment := 50*random.Int64N(3), int64(0), int64(2)
	if random.IntN(10) < 6 {
		tip, payment = fare*(10+random.Int64N(16))/100, 1
	}
	text = appendInt(text, 1+random.Int64N(2))
	text = append(time.Unix(dropoff-seconds, 0).UTC().AppendFormat(text, time.DateTime), ',')
	text = append(time.Unix(dropoff, 0).UTC().AppendFormat(text, time.DateTime), ',')
	text = appendInt(text, 1+min(int64(random.ExpFloat64()), 5))
	text = fmt.Appendf(text, "%d.%02d,", miles/100, miles%100)
	text = append(appendPlace(text, random), "1,N,"...)
	text = appendInt(appendPlace(text, random), payment)
	for _, cents := range []int64{fare, extra, 50, tip, 0, 30, fare + extra + tip + 80} {
		text = append(strconv.AppendFloat(text, float64(cents)/100, 'f', -1, 64), ',')
	}
	text[len(text)-1] = '\n'
	return text
}

func appendInt(text []byte, n int64) []byte { return append(strconv.AppendInt(text, n, 10), ',') }

// appendPlace writes a point as the real files do: a 32-bit float to 17 digits, or 0 for no fix.
func appendPlace(text []byte, random *rand.Rand) []byte {
	lon, lat, spread := -73.978, 40.752, 0.022
	switch draw := random.IntN(1000); {
	case draw < 18:
		return append(text, "0,0,"...)
	case draw < 38:
		lon, lat, spread = -74.0105, 40.7165, 0.003 // the office towers by the Hudson
	}
	for _, degrees := range []float64{lon, lat} {
		text = append(strconv.AppendFloat(text, float64(float32(degrees+spread*random.NormFloat64())), 'g', 17, 64), ',')
	}
	return text
}
