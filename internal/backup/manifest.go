// Package backup copies a state folder to a folder or a remote store, and back.
//
// A backup is an image of the state folder at one checkpoint, under "state", and a manifest with
// each file's checksum. The manifest is written last, so a backup without one is not whole.
package backup

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/storage"
)

const (
	formatVersion = 1
	manifestName  = "backup.json"
	imageName     = "state"
	// transfers is how many files are copied at once.
	transfers = 8
)

// Manifest describes a backup.
type Manifest struct {
	Pipeline string    `json:"pipeline"`
	Taken    time.Time `json:"taken"`
	Files    []File    `json:"files"`
}

// File is a file of the state folder.
type File struct {
	// Name is its path in that folder, with slashes.
	Name   string      `json:"name"`
	Size   int64       `json:"size"`
	Mode   fs.FileMode `json:"mode"`
	SHA256 string      `json:"sha256"`
}

// envelope is the stored form of a manifest, whose checksum covers its text.
type envelope struct {
	Format int             `json:"format"`
	SHA256 string          `json:"sha256"`
	Backup json.RawMessage `json:"backup"`
}

// Size gives the bytes of all files.
func (m Manifest) Size() (size int64) {
	for _, file := range m.Files {
		size += file.Size
	}
	return size
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Place is where a backup lies.
type Place struct {
	Store    storage.Store
	Location string
}

// At finds the store of a location.
func At(location string) (Place, error) {
	if location == "" {
		return Place{}, fault.Usage(fault.Place{}, "the backup's location is empty", "name a folder, s3://BUCKET/PATH or hdfs://NAMENODE/PATH")
	}
	store, err := storage.For(location)
	return Place{Store: store, Location: storage.Join(location)}, err
}

func (p Place) manifest() string { return storage.Join(p.Location, manifestName) }

func (p Place) of(file File) string { return storage.Join(p.Location, imageName, file.Name) }

func (p Place) writeManifest(ctx context.Context, m Manifest) error {
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if text, err = json.Marshal(envelope{Format: formatVersion, SHA256: checksum(text), Backup: text}); err != nil {
		return err
	}
	return storage.WriteAll(ctx, p.Store, p.manifest(), append(text, '\n'))
}

// Read gives the manifest of a whole backup.
func (p Place) Read(ctx context.Context) (m Manifest, err error) {
	text, err := storage.ReadAll(ctx, p.Store, p.manifest())
	if durable.Missing(err) || errors.Is(err, syscall.ENOTDIR) {
		if _, err := p.Store.Stat(ctx, storage.Join(p.Location, imageName)); err == nil {
			return m, fault.Failure(fault.Place{File: p.Location}, "the backup was never finished: "+manifestName+" is missing", useAnother)
		}
		return m, fault.Usage(fault.Place{File: p.Location}, "there is no backup here", "name the folder that `streamd backup` wrote, which holds "+manifestName)
	} else if err != nil {
		return m, err
	}
	// A newer envelope may give the other fields other types, so the version is judged first.
	var e envelope
	if err = json.Unmarshal(text, &e); e.Format > formatVersion {
		return m, fault.Failure(fault.Place{File: p.Location},
			fmt.Sprintf("the backup has format version %d, and this streamd reads up to version %d", e.Format, formatVersion),
			"use the newer streamd that wrote it")
	}
	escapes := func(file File) bool { return !fs.ValidPath(file.Name) || !filepath.IsLocal(file.Name) }
	if err != nil || e.Format < 1 || checksum(e.Backup) != e.SHA256 || json.Unmarshal(e.Backup, &m) != nil || slices.ContainsFunc(m.Files, escapes) {
		return m, damaged(p.manifest(), "is not as it was written")
	}
	return m, nil
}

const useAnother = "restore another backup"

func damaged(location, how string) error {
	return fault.Failure(fault.Place{}, fmt.Sprintf("the backup is damaged: %s %s", location, how), useAnother)
}
