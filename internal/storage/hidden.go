package storage

import (
	"path"
	"strings"
)

// IsHidden tells the names that writers give to work in progress and to their own notes.
func IsHidden(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".tmp", ".part", ".partial", ".filepart", ".crdownload", "._copying_":
		return true
	}
	return name[0] == '.' || name[0] == '_' || strings.HasPrefix(name, "~$")
}
