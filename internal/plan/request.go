package plan

import (
	"streamd/internal/model"
	"streamd/internal/spec"
)

// Request is what a plan is made from.
type Request struct {
	Catalog Catalog
	Regions []spec.Region
	// Model finds the model that a call of PREDICT names.
	Model   func(name string) (*model.Forest, error)
	Queries []spec.Query
	// Sinks each read, by From, a query or one of the tables of a source.
	Sinks []spec.Sink
	Live  bool
	// Unoptimized skips every rewrite that only serves speed. Tests compare the two.
	Unoptimized bool
	// OnlyWhatIsRead leaves the queries that no sink needs unplanned, and so unchecked.
	OnlyWhatIsRead bool
}

// Catalog finds sources. It opens each on first use, and gives the same *Table every time.
type Catalog interface {
	// Names lists the declared sources.
	Names() []string
	// Source gives a source by one of those names.
	Source(name string) (*Table, error)
	// File gives the table for FROM 'path', or the reason why paths cannot be read here.
	File(path string) (*Table, error)
}

// Definition is what a checkpoint records of a named query, to notice when it changes.
type Definition struct {
	Name string
	// SQL is normalised: comments, spacing and the case of names and keywords leave no trace.
	// It is stored, so the same text must give the same SQL in every release.
	SQL string
	// Stateful says that the query's own operators keep state.
	Stateful bool
	// Operators names their states, and Keeps the sources whose rows reach those. Constant says that
	// constant rows do, or are its own, which only a first epoch gives.
	Operators, Keeps []string
	Constant         bool
	// UsesRegions says that it calls REGION.
	UsesRegions bool
	// Models are the names that it gives to PREDICT.
	Models []string
	// Lasting says that its values are held in state, or are computed again for a retraction.
	Lasting bool
}
