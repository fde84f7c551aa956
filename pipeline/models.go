package pipeline

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/model"
	"streamd/internal/plan"
	"streamd/internal/spec"
)

// modelShelf reads each model file once for a plan, so that all its calls agree.
type modelShelf struct {
	pipeline *spec.Pipeline
	// paths lets a name that is not declared be a file's.
	paths  bool
	byPath map[string]*model.Forest
}

func findModel(p *spec.Pipeline, name string) (spec.Model, error) {
	var names []string
	for _, declared := range p.Models {
		if strings.EqualFold(declared.Name, name) {
			return declared, nil
		}
		names = append(names, declared.Name)
	}
	remedy := "declare it under models in the pipeline file, like `models: {NAME: {path: model.json}}`"
	if len(names) > 0 {
		remedy = fault.Suggest(name, names)
	}
	return spec.Model{}, fault.Usage(fault.Place{}, fmt.Sprintf("no model is named %q", name), remedy)
}

func (s *modelShelf) get(name string) (*model.Forest, error) {
	declared, err := findModel(s.pipeline, name)
	if err != nil {
		if _, absent := os.Stat(name); !s.paths || (absent != nil && len(s.pipeline.Models) > 0 && !strings.ContainsAny(name, `./\`)) {
			return nil, err
		}
		declared.Path = name
	}
	if forest := s.byPath[declared.Path]; forest != nil {
		return forest, nil
	}
	text, err := os.ReadFile(declared.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && declared.Label != "":
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("model %q has not been trained: there is no file %s", declared.Name, declared.Path),
			fmt.Sprintf("run `streamd train %s %s`; to run without it, give the query and its sinks `when: {exists: PATH}`", s.pipeline.File, declared.Name))
	case err != nil:
		return nil, fault.Usage(fault.Place{}, "cannot read the model: "+err.Error(), "name a model's JSON file, or a model that the pipeline declares")
	}
	m, err := model.Decode(text)
	if err == nil {
		s.byPath[declared.Path], err = model.Compile(m)
	}
	if cause, ok := errors.AsType[*fault.Error](err); ok {
		cause.Message = fmt.Sprintf("cannot use the model in %s: %s", declared.Path, cause.Message)
	}
	return s.byPath[declared.Path], err
}

// digests identifies the models that a query has been planned with, by folded name.
func (s *modelShelf) digests(names []string) map[string]string {
	digests := map[string]string{}
	for _, name := range names {
		declared, _ := findModel(s.pipeline, name) // a live plan has no other models
		digests[strings.ToLower(name)] = s.byPath[declared.Path].Digest()
	}
	return digests
}

// retrained lists the models of a query that are not those that its state was written with.
func retrained(was, now queryDefinition) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(was.Models)), func(name string) bool { return was.Models[name] == now.Models[name] })
}

// refuseRetrained lets a new model take over only where no score of the old one is ever needed again.
func (p *planned) refuseRetrained(stored, current definition) error {
	for _, query := range p.pipeline.Queries {
		changed := retrained(stored.Queries[query.Name], current.Queries[query.Name])
		if len(changed) > 0 && slices.ContainsFunc(p.graph.Definitions, func(d plan.Definition) bool { return d.Name == query.Name && d.Lasting }) {
			return fault.Usage(query.Place,
				fmt.Sprintf("model %q has changed since the state in %s was written, and the scores that query %q has given are held in that state or may be taken back",
					changed[0], p.options.StateDir, query.Name),
				"put the earlier model file back, or score all input again with --reset")
		}
	}
	return nil
}

func (p *planned) logRetrained(stored, current definition) {
	for name, now := range current.Queries {
		for _, changed := range retrained(stored.Queries[name], now) {
			p.options.Logger.Info("a new model scores the rows from here on; earlier rows keep their scores", "model", changed, "query", name)
		}
	}
}
