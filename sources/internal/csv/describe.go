package csv

import (
	"cmp"
	"fmt"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

// describedBytes is how much of a file is looked at for columns that have a convention at all.
const describedBytes = 1 << 20

// Describe implements format.Describer.
func (f *csvFormat) Describe(schema batch.Schema, file format.File) ([]string, error) {
	r := f.NewReader(schema, engine.Request{}).(*reader)
	part, start := format.Part{File: file, Complete: true}, format.Part{File: file}
	h, err := r.loadHead(&part)
	if h == nil {
		return []string{"empty"}, err
	}
	start.Size = min(file.Size, describedBytes)
	start.Complete = start.Size == file.Size
	encoding := cmp.Or(f.source.Encoding, "utf-8")
	if r.newScan(start).isWestern() {
		encoding = "windows-1252, since it is not UTF-8"
	}
	lines := []string{"encoding: " + encoding, fmt.Sprintf("separator: %q", h.separator), "header: none"}
	if h.line != "" {
		lines[2] = fmt.Sprintf("header: line %d", h.skipped+1)
	}
	if h.skipped > 0 {
		lines = append(lines, "skipped: "+plural(uint32(h.skipped), "line")+" above the table")
	}
	if h.bareCR {
		lines = append(lines, "line ends: a bare CR counts as one")
	}
	for column, own := range schema {
		if !spelling.IsNumber(own.Type.Kind) && !spelling.IsTime(own.Type.Kind) {
			continue
		}
		c, err := r.weigh(&start, h, column)
		if err == nil && c.evidence.Marked > 0 {
			c, err = r.decide(&part, h, column)
		}
		currency, currencyErr := r.firstCurrency(&start, h, column)
		if err = cmp.Or(err, currencyErr); err != nil {
			return nil, err
		}
		if findings := c.describe(r.optionFor(column), currency); findings != "" {
			lines = append(lines, fmt.Sprintf("column %q: %s", own.Name, findings))
		}
	}
	return lines, nil
}

func (c *convention) describe(option, currency string) string {
	var findings []string
	if c.way != 0 && c.evidence.Marked > 0 {
		findings = append(findings, fmt.Sprintf("%s %s, %s", option, c.way.Names()[0], c.basis))
	} else if c.evidence.Marked > 0 {
		findings = append(findings, option+" is not settled")
	}
	if currency != "" {
		findings = append(findings, "amounts in "+currency)
	}
	return strings.Join(findings, "; ")
}
