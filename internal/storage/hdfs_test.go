//go:build cluster

package storage_test

import (
	"testing"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

func TestHDFS(t *testing.T) {
	cluster := storagetest.HDFS(t)
	conform(t, cluster.Root, storage.PageSize+5)
}
