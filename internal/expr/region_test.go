package expr

import (
	"math"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

func TestRegion(t *testing.T) {
	regions := []spec.Region{
		{Name: "box", Lon: [2]float64{-74.0145, -74.0115}, Lat: [2]float64{40.7125, 40.7155}},
		{Name: "notched", Polygon: [][2]float64{{0, 0}, {4, 0}, {4, 4}, {2, 2}, {0, 4}}},
		{Name: "behind", Lon: [2]float64{3, 5}, Lat: [2]float64{0, 1}},
		{Name: "sloping", Polygon: [][2]float64{{10.1, 0.1}, {10.7, 0.4}, {10.7, 0.1}, {10.1, 0.1}}},
	}
	points := []struct {
		lon, lat float64
		want     string
	}{
		{-74.013, 40.714, "box"}, {-74.0145, 40.7155, "box"}, {-74.01451, 40.714, "NULL"}, {math.NaN(), 1, "NULL"}, {1, math.NaN(), "NULL"},
		{1, 1, "notched"}, {1, 2, "notched"}, {2, 2, "notched"}, {3, 3, "notched"}, {0, 4, "notched"}, {2, 0, "notched"},
		{2, 3, "NULL"}, {2, 4, "NULL"}, {3.5, 0.5, "notched"}, {4.5, 0.5, "behind"}, {10.3, 0.2, "sloping"}, {10.3, 0.2001, "NULL"},
		{1, 1, "NULL"}, // its latitude is made NULL
	}
	b := vector.NewBatch([]batch.Type{vector.Double, vector.Double})
	for _, p := range points {
		b.Len, b.Columns[0].Floats, b.Columns[1].Floats = b.Len+1, append(b.Columns[0].Floats, p.lon), append(b.Columns[1].Floats, p.lat)
	}
	b.Columns[1].SetNull(b.Len - 1)
	e, err := Region(regions, Column(0, "lon", vector.Double), Column(1, "lat", vector.Double))
	if err != nil {
		t.Fatal(err)
	}
	results, err := Compile([]*Expr{e}, columnIDs(2)).Eval(b)
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range points {
		got, coded := scalar.Format(vector.Get(results[0], i)), results[0].Dictionary.Values[results[0].Codes[i]]
		if got != p.want || (got != "NULL" && coded != got) {
			t.Errorf("(%v, %v) is in %s, coded as %s; want %s", p.lon, p.lat, got, coded, p.want)
		}
	}
	if _, err := Region(nil, Int(0), Int(0)); !fault.IsUsage(err) {
		t.Errorf("with no regions: %v", err)
	}
}
