package pipeline

import (
	"fmt"
	"strings"

	"streamd/internal/lineage"
)

// warnOfErasure tells of the outputs from which an id alone will not erase a person.
func (p *planned) warnOfErasure() {
	tracer, log := lineage.New(subjectsOf(p.pipeline)), p.options.Logger
	for _, out := range p.outputs {
		traces := tracer.Of(out.query.Root)
		var loose []string
		for _, at := range traces.Loose() {
			loose = append(loose, out.query.Root.Columns()[at].Name)
		}
		switch {
		case out.Type == "webhook" && traces.Sensitive():
			log.Warn("the sink sends personal columns, which `streamd forget` cannot take back", "sink", out.Name)
		case out.Type != "stdout" && loose != nil:
			log.Warn("the sink has personal columns without their subject, so `streamd forget` can find a person in it only while their input is kept",
				"sink", out.Name, "columns", strings.Join(loose, ", "))
		}
	}
	for _, column := range tracer.Unlinked() {
		log.Warn(unlinkedWarning(column))
	}
}

func unlinkedWarning(column lineage.Unlinked) string {
	if column.Second {
		return fmt.Sprintf("%s is joined to a subject, but is not its source's own, so other people's rows keep the id there", column.Name)
	}
	return fmt.Sprintf("%s is joined to a subject, but its source declares none, so its rows keep the id; add `subject:` to erase them too", column.Name)
}
