// Package release tells which streamd this is. Its tests hold it to what earlier releases promised.
package release

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// StateFormat numbers the layout of the state folder and of everything stored in it.
const StateFormat = 1

// version is set by scripts/release. Other builds go by what Go has recorded.
var version string

// Describe gives the lines of `streamd version`.
func Describe() string {
	module, commit := "", ""
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				commit = "commit " + setting.Value + "\n"
			}
		}
	}
	return fmt.Sprintf("streamd %s\n%s%s %s/%s\nstate format %d\n",
		cmp.Or(version, module, "(devel)"), commit, runtime.Version(), runtime.GOOS, runtime.GOARCH, StateFormat)
}
