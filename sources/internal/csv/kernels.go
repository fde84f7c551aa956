package csv

// kernels are the loops that have a version in vector instructions.
type kernels struct {
	classify func(data []byte, blocks []block, separator byte) census
	flatten  func(blocks []block, base uint32, marks, ends []uint32) int
	numerals func(data []byte, spans []span, out []numeral)
}

var portable = kernels{classifyPortable, flattenPortable, numeralsPortable}

// fastest is set once, at start-up, to the best that the processor can run.
var fastest = portable
