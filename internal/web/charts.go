package web

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"streamd/internal/published"
	"streamd/internal/server"
	"streamd/internal/spec"
)

// A browser draws or lists more than these only slowly.
const maxChartRows, maxFilterValues = 20_000, 1_000

// chartReply says how to draw a chart. It leaves out the SQL, which may hold a var's secret.
type chartReply struct {
	Name       string   `json:"name"`
	Title      string   `json:"title"`
	Type       string   `json:"type"`
	X          string   `json:"x"`
	Y          []string `json:"y"`
	Series     string   `json:"series,omitempty"`
	Unit       string   `json:"unit,omitempty"`
	Stacked    bool     `json:"stacked"`
	Horizontal bool     `json:"horizontal"`
	Wide       bool     `json:"wide"`
	Marks      string   `json:"marks,omitempty"`
	Filters    []string `json:"filters"`
}

type rowsReply struct {
	Rows    *table        `json:"rows"`
	Marks   *table        `json:"marks,omitempty"`
	Filters []filterReply `json:"filters"`
}

type table struct {
	Columns []published.Column `json:"columns"`
	Results json.RawMessage    `json:"results"`
}

type filterReply struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

func (p *page) listCharts(w http.ResponseWriter, _ *http.Request) {
	charts := make([]chartReply, len(p.Pipeline.Charts))
	for i, c := range p.Pipeline.Charts {
		charts[i] = chartReply{
			Name: c.Name, Title: c.Title, Type: c.Type, X: c.X.Name, Series: c.Series.Name, Unit: c.Unit,
			Stacked: c.Stacked, Horizontal: c.Horizontal, Wide: c.Wide, Filters: filterNames(c),
		}
		for _, y := range c.Y {
			charts[i].Y = append(charts[i].Y, y.Name)
		}
		if c.Marks != nil {
			charts[i].Marks = c.Marks.Name
		}
	}
	server.Reply(w, http.StatusOK, map[string][]chartReply{"charts": charts})
}

func filterNames(c spec.Chart) []string {
	names := make([]string, len(c.Filters))
	for i, filter := range c.Filters {
		names[i] = filter.Name
	}
	return names
}

func (p *page) chartRows(w http.ResponseWriter, r *http.Request) {
	at := slices.IndexFunc(p.Pipeline.Charts, func(c spec.Chart) bool { return c.Name == r.PathValue("name") })
	if at < 0 {
		server.Message(w, http.StatusNotFound, "there is no such chart; /charts lists them")
		return
	}
	chosen, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		server.Message(w, http.StatusBadRequest, "the filters must be of the form ?NAME=VALUE&NAME=VALUE, percent-encoded")
		return
	}
	reply, err := p.rowsOf(r.Context(), p.Pipeline.Charts[at], chosen)
	if err != nil {
		p.fail(w, r, err)
		return
	}
	server.Reply(w, http.StatusOK, reply)
}

func (p *page) rowsOf(ctx context.Context, c spec.Chart, chosen url.Values) (reply rowsReply, err error) {
	for name, values := range chosen {
		if !slices.Contains(filterNames(c), name) || len(values) > 1 {
			return reply, published.Refuse(published.BadSQL, "chart %q takes one value for each of the filters %q, and cannot take %q", c.Name, filterNames(c), name)
		}
	}
	reply.Filters = []filterReply{}
	parameters := map[string]spec.Parameter{}
	for _, filter := range c.Filters {
		offered, err := p.table(ctx, filter, maxFilterValues, checkFilter(filter))
		if err != nil {
			return reply, err
		}
		values, err := offered.texts()
		if err != nil {
			return reply, err
		}
		parameters[filter.Name] = spec.Parameter{Type: offered.Columns[0].Type, Text: chosen.Get(filter.Name), Given: chosen.Has(filter.Name)}
		reply.Filters = append(reply.Filters, filterReply{filter.Name, values})
	}
	if reply.Rows, err = p.table(ctx, bound(c.Query, parameters), maxChartRows, checkRows(c)); err == nil && c.Marks != nil {
		reply.Marks, err = p.table(ctx, bound(*c.Marks, parameters), maxChartRows, checkMarks(c))
	}
	return reply, err
}

func bound(q spec.Query, parameters map[string]spec.Parameter) spec.Query {
	q.Parameters = parameters
	return q
}

// table runs one of a chart's queries. A picture of part of the rows would mislead, so none is given.
func (p *page) table(ctx context.Context, q spec.Query, most int, check columnCheck) (*table, error) {
	q.Opaque = true // an error must not quote the SQL
	result, err := p.Results.Query(ctx, q, false)
	if err != nil {
		return nil, err
	}
	if mistake := check(result.Columns); mistake != nil {
		return nil, published.Refuse(published.BadSQL, "%s; %s", mistake.Message, mistake.Remedy)
	}
	if result.Truncated || result.Rows > most {
		return nil, published.Refuse(published.BadSQL, "%q has more rows than can be shown; group them, or add a LIMIT of %d or less", q.Name, min(most, result.Rows))
	}
	return &table{result.Columns, result.JSON}, nil
}

// texts gives the values of a table's one column, but for NULL, as a CAST would read them.
func (t *table) texts() ([]string, error) {
	var rows []map[string]json.RawMessage
	if err := json.Unmarshal(t.Results, &rows); err != nil {
		return nil, fmt.Errorf("read a filter's values: %w", err)
	}
	texts := []string{}
	for _, row := range rows {
		for _, value := range row {
			text := string(value)
			if text == "null" {
				continue
			}
			_ = json.Unmarshal(value, &text) // a number or a boolean is its own text
			texts = append(texts, text)
		}
	}
	return texts, nil
}
