package csv

// kernels are the loops that have a version in vector instructions.
type kernels struct {
	classify func(data []byte, blocks []block, separator byte) census
	flatten  func(blocks []block, base uint32, marks, ends []uint32) int
	numerals func(data []byte, spans []span, out []numeral)
	floats   func(numerals []numeral, out []float64) bool
	moments  func(data []byte, spans []span, out []int64, length uint32) bool
}

var portable = kernels{classifyPortable, flattenPortable, numeralsPortable, floatsPortable, momentsPortable}

// fastest is set once, at start-up, to the best that the processor can run.
var fastest = portable
