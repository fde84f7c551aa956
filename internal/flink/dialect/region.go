package dialect

import (
	"math"
	"strings"

	"streamd/internal/spec"
	"streamd/internal/vector"
)

// region does the arithmetic of kernel.Atlas in the same order, and so rounds as it does.
func region(regions []spec.Region, lon, lat string) string {
	var arms []string
	for _, r := range regions {
		holds := inBox(r.Lon, r.Lat)
		if len(r.Polygon) > 0 {
			holds = inPolygon(r.Polygon)
		}
		arms = append(arms, fill(holds, lon, lat), Text(r.Name))
	}
	return choice(append(arms, Null(vector.Varchar))...)
}

func inBox(lon, lat [2]float64) string {
	return "{0} BETWEEN " + double(min(lon[0], lon[1])) + " AND " + double(max(lon[0], lon[1])) +
		" AND {1} BETWEEN " + double(min(lat[0], lat[1])) + " AND " + double(max(lat[0], lat[1]))
}

func inPolygon(corners [][2]float64) string {
	const onEdge = 1e-12
	from := corners[len(corners)-1]
	lons, lats := [2]float64{from[0], from[0]}, [2]float64{from[1], from[1]}
	var edges, crossings []string
	for _, to := range corners {
		east, north := to[0]-from[0], to[1]-from[1]
		side := "(" + double(east) + " * ({1} - " + double(from[1]) + ") - " + double(north) + " * ({0} - " + double(from[0]) + "))"
		edges = append(edges, "ABS"+side+" <= "+double(onEdge*(math.Abs(east)+math.Abs(north)))+
			" AND "+inBox([2]float64{from[0], to[0]}, [2]float64{from[1], to[1]}))
		if north != 0 {
			spans := "{1} >= " + double(min(from[1], to[1])) + " AND {1} < " + double(max(from[1], to[1]))
			crossings = append(crossings, choice(spans+" AND "+side+map[bool]string{true: " > 0", false: " <= 0"}[north > 0], "1", "0"))
		}
		lons, lats = [2]float64{min(lons[0], to[0]), max(lons[1], to[0])}, [2]float64{min(lats[0], to[1]), max(lats[1], to[1])}
		from = to
	}
	return inBox(lons, lats) + " AND (" + strings.Join(edges, " OR ") + " OR MOD(" + strings.Join(append(crossings, "0"), " + ") + ", 2) = 1)"
}
