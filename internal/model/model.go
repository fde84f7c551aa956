// Package model holds gradient-boosted tree classifiers: their file, which is XGBoost's JSON, and
// the scoring of rows.
package model

import "math"

// Model gives the logistic function of the sum of one leaf from each tree.
type Model struct {
	Features []Feature
	// BaseScore is the score before any tree.
	BaseScore float32
	Trees     []Tree
}

// Kind says what values a feature takes.
type Kind uint8

// The kinds of feature. All but Number are categories.
const (
	Number Kind = iota
	// Code is a category that the model knows only by its number.
	Code
	// Text, Integer and Boolean are categories known by name, which is the value cast to VARCHAR.
	Text
	Integer
	Boolean
)

// Named tells whether values of this kind reach a Scorer as text. The others come as DOUBLE.
func (k Kind) Named() bool { return k >= Text }

// Feature is an input of a model.
type Feature struct {
	Name string
	Kind Kind
	// Categories holds the name for each code.
	Categories []string
}

// Tree has its root first, and every node before its children.
type Tree []Node

// Node is a split or a leaf.
type Node struct {
	// Left and Right are 0 in a leaf.
	Left, Right int32
	Feature     int32
	// A number below Threshold goes left.
	Threshold float32
	// Categories are the codes that go right.
	Categories  []int32
	MissingLeft bool
	// Value is what a leaf adds to the sum, and what a split would have added as a leaf.
	Value float32
	// Gain is the fall in loss that the split made, and Cover the sum of its rows' hessians.
	Gain, Cover float32
}

// IsLeaf tells whether the node has no children.
func (n *Node) IsLeaf() bool { return n.Left == 0 }

// Narrow gives a number as trees see it: finite, in 32 bits and with one zero. NaN, which is
// missing, stays NaN.
func Narrow(x float64) float32 {
	if math.Abs(x) > math.MaxFloat32 {
		x = math.Copysign(math.MaxFloat32, x)
	}
	if narrow := float32(x); narrow != 0 {
		return narrow
	}
	return 0
}

// Rank maps numbers to integers in the same order.
func Rank(x float32) uint32 {
	bits := math.Float32bits(x)
	return bits ^ (uint32(int32(bits)>>31) | 1<<31)
}

// Unrank undoes Rank.
func Unrank(rank uint32) float32 {
	return math.Float32frombits(rank ^ (uint32(int32(^rank)>>31) | 1<<31))
}
