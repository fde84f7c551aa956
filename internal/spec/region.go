package spec

import (
	"fmt"

	"gopkg.in/yaml.v3"
)

func (d *document) region(e entry) Region {
	o := d.object(e, fmt.Sprintf("region %q", e.name), "lon", "lat", "polygon")
	polygon := o.values["polygon"]
	if polygon == nil {
		o.require("lon", "[WEST, EAST]")
		o.require("lat", "[SOUTH, NORTH]")
		return Region{Name: e.name, Lon: read(o, "lon", [2]float64{}, d.edges), Lat: read(o, "lat", [2]float64{}, d.edges)}
	}
	o.forbid("beside polygon", "lon", "lat")
	region := Region{Name: e.name}
	for _, corner := range d.items(polygon) {
		region.Polygon = append(region.Polygon, d.pair(corner, "a polygon's corner"))
	}
	if len(region.Polygon) < 3 {
		d.fail(polygon, "a polygon needs at least three corners", "write it like [[lon, lat], [lon, lat], [lon, lat]]")
	}
	return region
}

// edges reads the two edges of a box, in either order.
func (d *document) edges(n *yaml.Node, what string) [2]float64 {
	pair := d.pair(n, what)
	return [2]float64{min(pair[0], pair[1]), max(pair[0], pair[1])}
}

func (d *document) pair(n *yaml.Node, what string) [2]float64 {
	items := d.items(n)
	if len(items) != 2 {
		d.fail(n, what+" must be two numbers", "write it like [-74.01, 40.71]")
		return [2]float64{}
	}
	return [2]float64{d.number(items[0], what), d.number(items[1], what)}
}
