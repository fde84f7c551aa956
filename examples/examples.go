// Package examples holds the pipelines that `streamd init` writes, one folder each.
package examples

import "embed"

// Files holds the examples' folders.
//
//go:embed bikes ecommerce medallion taxi tpch
var Files embed.FS
