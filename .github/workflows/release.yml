name: Release
on:
  push:
    tags: ["v*"]
# Only the job that can write nothing runs the project's code and its dependencies.
permissions: {}
defaults:
  run: { shell: bash }
jobs:
  build:
    runs-on: ubuntu-24.04
    permissions: { contents: read }
    outputs:
      prerelease: ${{ steps.version.outputs.prerelease }}
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - name: Check that the tag is the package's version
        id: version
        run: |
          version=$(node -p 'require("./package.json").version')
          if [[ $GITHUB_REF_NAME != "v$version" ]]; then
            echo "The tag is $GITHUB_REF_NAME, but package.json has the version $version." >&2
            exit 1
          fi
          # In a semantic version, a hyphen before any + marks a pre-release.
          if [[ ${version%%+*} == *-* ]]; then prerelease=true; else prerelease=false; fi
          echo "prerelease=$prerelease" >>"$GITHUB_OUTPUT"
      - name: Install what makes the packages, and what runs the other targets
        run: sudo apt-get update -qq && sudo apt-get install -qq -y cpio libc6-arm64-cross musl qemu-user rpm
      - run: npm run lint
      - run: npm test
      - name: Build and verify the release
        run: |
          owner=$GITHUB_REPOSITORY_OWNER
          npm run release -- --verify \
            --url "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME" \
            --maintainer "$owner <$GITHUB_REPOSITORY_OWNER_ID+$owner@users.noreply.github.com>"
      - uses: actions/upload-artifact@v4
        with:
          {
            name: release,
            path: dist/release,
            compression-level: 0,
            retention-days: 7,
            if-no-files-found: error,
          }

  image:
    needs: build
    runs-on: ubuntu-24.04
    permissions: { contents: read, packages: write }
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/download-artifact@v4
        with: { name: release, path: dist/release }
      - name: Install the builder, and an emulator for the arm64 image's RUN
        run: sudo apt-get update -qq && sudo apt-get install -qq -y buildah qemu-user-static
      - name: Unpack the verified binaries
        # Each folder stands in for the Dockerfile's first stage, so nothing is compiled again.
        run: |
          (cd dist/release && sha256sum --check --quiet SHA256SUMS)
          unpack() {
            mkdir -p "dist/image/$2/build/dist"
            tar -xzf "dist/release/sni-edge-$1.tar.gz" -C "dist/image/$2/build/dist" --strip-components=1
          }
          unpack linux-x64 amd64
          unpack linux-arm64 arm64
      - name: Build the image
        # Only Docker's format has a place for the health check.
        run: |
          for arch in amd64 arm64; do
            buildah build --format docker --platform "linux/$arch" --manifest sni-edge \
              --build-context "build=dist/image/$arch" --file deploy/Dockerfile \
              --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" \
              --label "org.opencontainers.image.revision=$GITHUB_SHA" \
              --label "org.opencontainers.image.version=${GITHUB_REF_NAME#v}" .
          done
      - name: Push the image
        env:
          GH_TOKEN: ${{ github.token }}
          PRERELEASE: ${{ needs.build.outputs.prerelease }}
          REGISTRY: ghcr.io
        run: |
          buildah login --username "$GITHUB_ACTOR" --password-stdin "$REGISTRY" <<<"$GH_TOKEN"
          # An image's name cannot have capitals, and its tag cannot have a +.
          version=${GITHUB_REF_NAME#v}
          tags=("${version//+/_}")
          [[ $PRERELEASE == true ]] || tags+=(latest)
          for tag in "${tags[@]}"; do
            buildah manifest push --all --format v2s2 sni-edge "docker://$REGISTRY/${GITHUB_REPOSITORY,,}:$tag"
          done

  # This comes last, so that a release is never announced without its image.
  publish:
    needs: [build, image]
    runs-on: ubuntu-24.04
    permissions: { contents: write }
    steps:
      - uses: actions/download-artifact@v4
        with: { name: release, path: dist/release }
      - name: Publish the files
        env:
          GH_TOKEN: ${{ github.token }}
          PRERELEASE: ${{ needs.build.outputs.prerelease }}
        run: |
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes \
            --prerelease="$PRERELEASE" dist/release/*
