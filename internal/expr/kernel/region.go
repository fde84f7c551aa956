package kernel

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

type box struct{ west, east, south, north float64 }

var emptyBox = box{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)}

func (b box) with(lon, lat float64) box {
	return box{min(b.west, lon), max(b.east, lon), min(b.south, lat), max(b.north, lat)}
}

func (b box) holds(lon, lat float64) bool {
	return lon >= b.west && lon <= b.east && lat >= b.south && lat <= b.north
}

// Atlas finds the region of a point. It never changes, so workers share it and its dictionary.
type Atlas struct {
	regions []spec.Region
	boxes   []box
	whole   box
	names   *batch.Dictionary
}

// NewAtlas prepares a list of at least one region.
func NewAtlas(regions []spec.Region) *Atlas {
	a := &Atlas{regions: regions, whole: emptyBox, names: &batch.Dictionary{}}
	for _, region := range regions {
		b := box{region.Lon[0], region.Lon[1], region.Lat[0], region.Lat[1]}
		if len(region.Polygon) > 0 {
			b = emptyBox
			for _, corner := range region.Polygon {
				b = b.with(corner[0], corner[1])
			}
		}
		a.boxes = append(a.boxes, b)
		a.whole = a.whole.with(b.west, b.south).with(b.east, b.north)
		a.names.Values = append(a.names.Values, region.Name)
	}
	return a
}

// Kernel gives the kernel of REGION(lon, lat). It deals with NULL arguments itself.
func (a *Atlas) Kernel() Func {
	var near []int32
	return func(out *batch.Vector, args []*batch.Vector) error {
		n := len(out.Strings)
		lons, lats := args[0].Floats[:n], args[1].Floats[:n]
		out.Dictionary, out.Codes, out.Nulls = a.names, vector.Sized(out.Codes, n), vector.Sized(out.Nulls, n)
		clear(out.Codes)
		clear(out.Nulls)
		invert(out.Nulls)
		near = a.whole.selectPoints(vector.Sized(near, n), lons, lats)
		for _, row := range DropNulls(DropNulls(near, args[0]), args[1]) {
			if code := a.find(lons[row], lats[row]); code >= 0 {
				out.Strings[row], out.Codes[row], out.Nulls[row] = a.names.Values[code], int32(code), false
			}
		}
		return nil
	}
}

// selectPoints tests latitude only for the rows whose longitude fits.
func (b box) selectPoints(out []int32, lons, lats []float64) []int32 {
	n := 0
	for i, lon := range lons {
		out[n] = int32(i)
		n += Bit(lon >= b.west) & Bit(lon <= b.east)
	}
	return FloatRange{b.south, b.north}.Select(out, out[:n], lats)
}

func (a *Atlas) find(lon, lat float64) int {
	for i, b := range a.boxes {
		if b.holds(lon, lat) && (len(a.regions[i].Polygon) == 0 || inPolygon(a.regions[i].Polygon, lon, lat)) {
			return i
		}
	}
	return -1
}

// onEdge is how near, in degrees, a point must be to count as on an edge. It covers the rounding
// of decimal coordinates to doubles, and is about a ten-thousandth of a millimetre.
const onEdge = 1e-12

// inPolygon counts the edges that a ray going east from the point crosses.
func inPolygon(corners [][2]float64, lon, lat float64) bool {
	inside, from := false, corners[len(corners)-1]
	for _, to := range corners {
		east, north := to[0]-from[0], to[1]-from[1]
		// The conversions forbid a fused multiply-add, so that all processors agree.
		side := float64(east*(lat-from[1])) - float64(north*(lon-from[0]))
		if math.Abs(side) <= onEdge*(math.Abs(east)+math.Abs(north)) &&
			emptyBox.with(from[0], from[1]).with(to[0], to[1]).holds(lon, lat) {
			return true
		}
		if (from[1] > lat) != (to[1] > lat) && (side > 0) == (north > 0) {
			inside = !inside
		}
		from = to
	}
	return inside
}
