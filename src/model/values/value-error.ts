/** The readers of single values throw this for bad input. `message` and `fix` are worded as in a Problem. */
export class ValueError extends Error {
  readonly fix: string;

  constructor(message: string, fix: string) {
    super(message);
    this.fix = fix;
  }
}
