// Package engine runs a logical plan: it builds the operator graph, schedules epochs on all cores
// and moves watermarks. It defines the Source and Sink that connectors implement.
package engine
