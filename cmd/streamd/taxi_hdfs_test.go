//go:build cluster

package main

import (
	"testing"

	"streamd/internal/storage/storagetest"
)

func TestWritingToHDFS(t *testing.T) {
	root := storagetest.HDFS(t).Root
	t.Run("taxi through kills", func(t *testing.T) { checkTaxiOnAStore(t, root+"/taxi", 10) })
	t.Run("bounded", func(t *testing.T) { checkBoundedOutputs(t, root+"/bounded") })
	t.Run("backup", func(t *testing.T) { checkBackupOfADaemon(t, root+"/backups/1") })
}
