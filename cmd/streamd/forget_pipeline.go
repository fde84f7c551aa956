package main

import (
	"context"
	"errors"

	"github.com/spf13/pflag"
)

// forgetPipelineFlags are the flags that only an erasure from a pipeline takes.
type forgetPipelineFlags struct{ engine *engineFlags }

func addForgetPipelineFlags(flags *pflag.FlagSet) *forgetPipelineFlags {
	return &forgetPipelineFlags{engine: addEngineFlags(flags)}
}

func (p *forgetPipelineFlags) run(_ context.Context, file string, _ forgetFlags) error {
	if _, _, err := p.engine.load(file); err != nil {
		return err
	}
	return errors.ErrUnsupported
}
