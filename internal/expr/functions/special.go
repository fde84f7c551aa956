package functions

import (
	"streamd/internal/expr/kernel"
	"streamd/internal/spec"
)

// Cast and TryCast convert to the result type of their call. They have no entry in the registry.
var (
	Cast = built(types{Any}, Any, func(c Call) kernel.Func {
		return kernel.Cast(c.Args[0].Type, c.Result, false)
	}).failingIf(func(c Call) bool { return kernel.CastCanFail(c.Args[0].Type, c.Result) })

	TryCast = built(types{Any}, Any, func(c Call) kernel.Func { return kernel.Cast(c.Args[0].Type, c.Result, true) })
)

// Region gives the overload of REGION(lon, lat) for a pipeline's regions.
func Region(regions []spec.Region) (*Overload, error) {
	if len(regions) == 0 {
		return nil, usagef("add some to the pipeline file, as in regions: {harbour: {lon: [4.1, 4.5], lat: [51.8, 52.0]}}",
			"REGION needs regions, and none is declared")
	}
	atlas := kernel.NewAtlas(regions)
	o := built(types{double, double}, varchar, func(Call) kernel.Func { return atlas.Kernel() })
	return &o, nil
}
