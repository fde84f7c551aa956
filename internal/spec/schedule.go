package spec

import (
	"fmt"
	"time"

	"gopkg.in/yaml.v3"

	"streamd/internal/expr/calendar"
	"streamd/internal/schedule"
)

func (d *document) schedule(n *yaml.Node, what string) *schedule.Schedule {
	zone := time.UTC
	if n.Kind == yaml.MappingNode {
		o := d.object(entry{key: n, value: n}, "the schedule", "cron", "zone")
		o.require("cron", `"0 0 * * *"`)
		zone, n = read(o, "zone", zone, d.zone), o.values["cron"]
	}
	if d.err != nil {
		return nil
	}
	text := d.text(n, what)
	s, err := schedule.Parse(text, zone)
	if err != nil {
		d.fail(n, fmt.Sprintf("%q is not a schedule: %v", text, err),
			`give minute, hour, day, month and weekday, like "30 2 * * MON-FRI"; for a zone, write {cron: "...", zone: Europe/Paris}`)
	}
	return s
}

func (d *document) zone(n *yaml.Node, what string) *time.Location {
	return scalarOf(d, n, what, "the name of a time zone", "Europe/Paris", func(name string) (*time.Location, bool) {
		zone, err := calendar.LoadZone(name)
		return zone.Location(), err == nil
	})
}
